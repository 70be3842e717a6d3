// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {IQueryRouter, QueryAsker} from "../QueryAsker.sol";

/// A name registry in the style of ENS, with some views that misbehave.
contract NameRegistry {
    mapping(uint256 name => address) private owners;

    function register(uint256 name, address owner) external {
        owners[name] = owner;
    }

    function ownerOf(uint256 name) external view returns (address) {
        require(owners[name] != address(0), "no such name");
        return owners[name];
    }

    function burn(uint256 gas) external view returns (uint256 rounds) {
        for (uint256 start = gasleft(); start - gasleft() < gas;) rounds++;
    }

    function flood(uint256 size) external pure returns (bytes memory) {
        return new bytes(size);
    }
}

/// Asks the stock router directly, and stores what comes back.
contract PlainAsker {
    address private immutable router;
    mapping(uint256 name => address) public ownerOf;
    bool public deaf;

    constructor(address router_) {
        router = router_;
    }

    function setDeaf(bool value) external {
        deaf = value;
    }

    /// `query` is a call of either of the router's query functions.
    function ask(bytes calldata query) external payable {
        (bool success,) = router.call{value: msg.value}(query);
        require(success, "the router refused");
    }

    function storeOwner(uint256 name, address owner) external {
        require(msg.sender == router && !deaf, "not listening");
        ownerOf[name] = owner;
    }
}

/// Asks through a lens, and notes each outcome.
contract LensAsker is QueryAsker {
    address private immutable lens;
    bytes public resolved;
    bytes public rejected;
    uint256 public settlements;

    constructor(IQueryRouter router, address lens_) QueryAsker(router) {
        lens = lens_;
    }

    function ask(uint32 domain, address target, bytes calldata data, uint256 maxAge) external payable {
        _ask(domain, target, data, maxAge);
    }

    function _lensOn(uint32) internal view override returns (address) {
        return lens;
    }

    function _resolve(bytes32, Answer memory answer) internal override {
        resolved = answer.data;
        settlements++;
    }

    function _reject(bytes32, Answer memory answer) internal override {
        rejected = answer.data;
        settlements++;
    }
}
