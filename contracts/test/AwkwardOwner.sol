// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// An owner of orders that misbehaves when it is paid in the chain's coin.
contract AwkwardOwner {
    enum Habit {
        Refuses,
        BurnsGas,
        CallsBack
    }

    Habit private immutable habit;
    bytes private callback;
    bool public calledBack;

    constructor(Habit habit_, bytes memory callback_) {
        (habit, callback) = (habit_, callback_);
    }

    receive() external payable {
        require(habit != Habit.Refuses);
        while (habit == Habit.BurnsGas) {}
        (calledBack,) = msg.sender.call(callback);
    }

    function forward(address to, bytes calldata data) external {
        (bool ok,) = to.call(data);
        require(ok);
    }
}
