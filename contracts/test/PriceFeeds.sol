// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// Answers as a Chainlink price feed or sequencer uptime feed does.
contract StandInFeed {
    uint8 public constant decimals = 8;
    int256 private answer;
    uint256 private time;

    function set(int256 answer_, uint256 time_) external {
        (answer, time) = (answer_, time_);
    }

    function latestRoundData() external view returns (uint80, int256, uint256, uint256, uint80) {
        return (1, answer, time, time, 1);
    }
}

/// The OP stack's GasPriceOracle before Isthmus, at 100 gwei a byte.
contract StandInOpFees {
    function getL1Fee(bytes calldata data) external pure returns (uint256) {
        return data.length * 100 gwei;
    }
}

contract StandInIsthmusFees is StandInOpFees {
    function getOperatorFee(uint256 gas) external pure returns (uint256) {
        return 5000 gwei + gas * 7;
    }
}

/// Arbitrum's ArbGasInfo, at 100 gwei a byte.
contract StandInArbGasInfo {
    function getPricesInWei() external pure returns (uint256, uint256, uint256, uint256, uint256, uint256) {
        return (140 * 100 gwei, 100 gwei, 1, 2, 3, 5);
    }
}
