// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

// Hooks, modules and senders that Hyperlane's own test contracts have no counterpart for.

/// Reports a module type and nothing else.
contract IsmOfType {
    uint8 public immutable moduleType;

    constructor(uint8 type_) {
        moduleType = type_;
    }
}

/// Leaves a stamp in the dispatch's logs, made from the message and the hook metadata.
contract StampHook {
    event Stamped(bytes32 indexed id, bytes32 stamp);

    function quoteDispatch(bytes calldata, bytes calldata) external pure returns (uint256) {
        return 0;
    }

    function postDispatch(bytes calldata metadata, bytes calldata message) external payable {
        emit Stamped(keccak256(message), keccak256(abi.encodePacked(metadata, message)));
    }
}

/// Wants the stamp that StampHook makes with `secret` as hook metadata.
contract StampIsm {
    uint8 public constant moduleType = 200;
    bytes private secret;

    constructor(bytes memory secret_) {
        secret = secret_;
    }

    function verify(bytes calldata metadata, bytes calldata message) external view returns (bool) {
        return bytes32(metadata) == keccak256(abi.encodePacked(secret, message));
    }
}

/// A CCIP-read module that asks for the message's id, and accepts its hash as the answer.
contract EchoLookupIsm {
    error OffchainLookup(address sender, string[] urls, bytes callData, bytes4 callbackFunction, bytes extraData);

    uint8 public constant moduleType = 7;
    string[] private urls;

    constructor(string[] memory urls_) {
        urls = urls_;
    }

    function getOffchainVerifyInfo(bytes calldata message) external view {
        revert OffchainLookup(address(this), urls, abi.encode(keccak256(message)), this.verify.selector, message);
    }

    function verify(bytes calldata metadata, bytes calldata message) external pure returns (bool) {
        return bytes32(metadata) == keccak256(abi.encode(keccak256(message)));
    }
}

/// A paymaster from before the event named the destination.
contract OldPaymaster {
    event GasPayment(bytes32 indexed messageId, uint256 gasAmount, uint256 payment);

    function payForGas(bytes32 id, uint256 gas) external payable {
        emit GasPayment(id, gas, msg.value);
    }
}

/// Makes several calls in one transaction, as a DAO's executor does.
contract Executor {
    struct Call {
        address to;
        bytes data;
    }

    function execute(Call[] calldata calls) external {
        for (uint256 i = 0; i < calls.length; i++) {
            (bool success,) = calls[i].to.call(calls[i].data);
            require(success, "a call failed");
        }
    }
}
