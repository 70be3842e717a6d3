// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {BookKey, BookMath} from "./BookMath.sol";
import {CancelParams, ClaimParams, LimitParams, MakeParams, OpenParams, StandInActions} from "./StandInActions.sol";
import {StandInBookManager} from "./StandInBookManager.sol";
import {StandInViewer, Trade} from "./StandInViewer.sol";

interface IPermitToken {
    function balanceOf(address holder) external view returns (uint256);
    function transferFrom(address from, address to, uint256 amount) external;
    function permit(address owner, address spender, uint256 amount, uint256 deadline, uint8 v, bytes32 r, bytes32 s) external;
}

/// The calls of Clober's Controller, and its settling once at the end of each.
contract StandInController is StandInActions {
    using BookMath for uint256;

    struct Signature {
        uint256 deadline;
        uint8 v;
        bytes32 r;
        bytes32 s;
    }

    struct TokenPermit {
        address token;
        uint256 amount;
        Signature signature;
    }

    struct OrderPermit {
        uint256 id;
        Signature signature;
    }

    error CurrencyNotSettled();
    error Deadline();
    error InvalidLength();
    error NativeTransferFailed();

    /// The ids made so far in this call.
    uint256[] private made;

    constructor(StandInBookManager manager) StandInViewer(manager) {}

    function getDepth(uint192 id, int24 tick) external view returns (uint256) {
        return uint256(bookManager.getDepth(id, tick)) * bookManager.getBookKey(id).unitSize;
    }

    function getHighestPrice(uint192 id) external view returns (uint256) {
        return BookMath.price(bookManager.getHighest(id));
    }

    function getOrder(uint256 id) external view returns (address, uint256, uint256, uint256) {
        BookKey memory key = bookManager.getBookKey(id.bookOf());
        (address provider, uint64 units, uint64 claimable) = bookManager.getOrder(id);
        int24 tick = id.tickOf();
        return (provider, BookMath.price(tick), uint256(units) * key.unitSize, BookMath.proceeds(key, tick, claimable));
    }

    function open(OpenParams[] calldata list, uint64 deadline) external {
        if (block.timestamp > deadline) revert Deadline();
        for (uint256 i; i < list.length; ++i) run(0, abi.encode(list[i]));
    }

    function make(MakeParams[] calldata list, address[] calldata tokens, TokenPermit[] calldata permits, uint64 deadline)
        external
        payable
        returns (uint256[] memory)
    {
        permitTokens(permits, deadline);
        for (uint256 i; i < list.length; ++i) run(1, abi.encode(list[i]));
        return settle(tokens);
    }

    function limit(LimitParams[] calldata list, address[] calldata tokens, TokenPermit[] calldata permits, uint64 deadline)
        external
        payable
        returns (uint256[] memory)
    {
        permitTokens(permits, deadline);
        for (uint256 i; i < list.length; ++i) run(2, abi.encode(list[i]));
        return settle(tokens);
    }

    function take(Trade[] calldata list, address[] calldata tokens, TokenPermit[] calldata permits, uint64 deadline)
        external
        payable
    {
        permitTokens(permits, deadline);
        for (uint256 i; i < list.length; ++i) run(3, abi.encode(list[i]));
        settle(tokens);
    }

    function spend(Trade[] calldata list, address[] calldata tokens, TokenPermit[] calldata permits, uint64 deadline)
        external
        payable
    {
        permitTokens(permits, deadline);
        for (uint256 i; i < list.length; ++i) run(4, abi.encode(list[i]));
        settle(tokens);
    }

    function claim(ClaimParams[] calldata list, address[] calldata tokens, OrderPermit[] calldata permits, uint64 deadline)
        external
    {
        permitOrders(permits, deadline);
        for (uint256 i; i < list.length; ++i) run(5, abi.encode(list[i]));
        settle(tokens);
    }

    function cancel(CancelParams[] calldata list, address[] calldata tokens, OrderPermit[] calldata permits, uint64 deadline)
        external
    {
        permitOrders(permits, deadline);
        for (uint256 i; i < list.length; ++i) run(6, abi.encode(list[i]));
        settle(tokens);
    }

    function execute(
        uint8[] memory actions,
        bytes[] memory params,
        address[] calldata tokens,
        TokenPermit[] calldata tokenPermits,
        OrderPermit[] calldata orderPermits,
        uint64 deadline
    ) external payable returns (uint256[] memory) {
        permitTokens(tokenPermits, deadline);
        permitOrders(orderPermits, deadline);
        if (actions.length != params.length) revert InvalidLength();
        for (uint256 i; i < actions.length; ++i) run(actions[i], params[i]);
        return settle(tokens);
    }

    function run(uint8 action, bytes memory params) private {
        uint256 id = act(action, params);
        if (id != 0) made.push(id);
    }

    function permitTokens(TokenPermit[] calldata permits, uint64 deadline) private {
        if (block.timestamp > deadline) revert Deadline();
        for (uint256 i; i < permits.length; ++i) {
            Signature calldata by = permits[i].signature;
            IPermitToken token = IPermitToken(permits[i].token);
            try token.permit(msg.sender, address(this), permits[i].amount, by.deadline, by.v, by.r, by.s) {} catch {}
        }
    }

    function permitOrders(OrderPermit[] calldata permits, uint64 deadline) private {
        if (block.timestamp > deadline) revert Deadline();
        for (uint256 i; i < permits.length; ++i) {
            Signature calldata by = permits[i].signature;
            try bookManager.permit(address(this), permits[i].id, by.deadline, by.v, by.r, by.s) {} catch {}
        }
    }

    function settle(address[] calldata tokens) private returns (uint256[] memory ids) {
        ids = made;
        delete made;
        int256 coins = owed[address(0)];
        credit(address(0), -coins);
        if (coins < 0) sendCoins(address(bookManager), uint256(-coins));
        for (uint256 i; i < tokens.length; ++i) {
            // Reverts with no data for the zero address.
            IPermitToken(tokens[i]).balanceOf(address(this));
            int256 amount = owed[tokens[i]];
            credit(tokens[i], -amount);
            if (amount < 0) IPermitToken(tokens[i]).transferFrom(msg.sender, address(bookManager), uint256(-amount));
            if (amount > 0) bookManager.pay(tokens[i], msg.sender, uint256(amount));
        }
        if (unsettled != 0) revert CurrencyNotSettled();
        if (coins > 0) bookManager.pay(address(0), msg.sender, uint256(coins));
        if (address(this).balance > 0) sendCoins(msg.sender, address(this).balance);
    }

    function sendCoins(address to, uint256 amount) private {
        (bool sent,) = to.call{value: amount}("");
        if (!sent) revert NativeTransferFailed();
    }
}
