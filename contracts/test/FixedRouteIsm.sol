// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// Routes to a fixed module.
contract FixedRouteIsm {
    uint8 public constant moduleType = 1;
    address private immutable next;

    constructor(address next_) {
        next = next_;
    }

    function route(bytes calldata) external view returns (address) {
        return next;
    }

    function verify(bytes calldata, bytes calldata) external pure returns (bool) {
        return true;
    }
}
