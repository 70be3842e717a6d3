// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {BookKey, BookMath} from "./BookMath.sol";
import {StandInViewer, Trade} from "./StandInViewer.sol";

struct OpenParams {
    BookKey key;
    bytes hookData;
}

struct MakeParams {
    uint192 id;
    int24 tick;
    uint256 quoteAmount;
    address provider;
    bytes hookData;
}

struct LimitParams {
    uint192 takeBookId;
    uint192 makeBookId;
    uint256 limitPrice;
    int24 tick;
    uint256 quoteAmount;
    address provider;
    bytes takeHookData;
    bytes makeHookData;
}

struct ClaimParams {
    uint256 id;
    bytes hookData;
}

struct CancelParams {
    uint256 id;
    uint256 leftQuoteAmount;
    bytes hookData;
}

/// What each action of the stand-in Controller does to the books, and to what the caller is owed.
abstract contract StandInActions is StandInViewer {
    using BookMath for uint24;
    using BookMath for uint256;

    error ControllerSlippage();
    error SafeCastOverflowedUintDowncast(uint8 bits, uint256 value);

    /// Negative where the caller owes. All are zero between calls.
    mapping(address => int256) internal owed;
    uint256 internal unsettled;
    /// Not Clober's: lets a test have every claim and cancel skipped, as those of a stranger are.
    bool public skipping;

    function setSkipping(bool on) external {
        skipping = on;
    }

    /// The id of the order that the action made, or 0.
    function act(uint8 action, bytes memory params) internal returns (uint256) {
        if (action == 1) return rest(abi.decode(params, (MakeParams)));
        if (action == 2) return tradeThenRest(abi.decode(params, (LimitParams)));
        if (action == 0) bookManager.openBook(abi.decode(params, (OpenParams)).key);
        else if (action == 3 || action == 4) fill(abi.decode(params, (Trade)), action == 4);
        else if (action == 5) collect(abi.decode(params, (ClaimParams)).id);
        else if (action == 6) withdraw(abi.decode(params, (CancelParams)));
        else revert();
        return 0;
    }

    function credit(address token, int256 amount) internal {
        if (owed[token] != 0) unsettled--;
        if ((owed[token] += amount) != 0) unsettled++;
    }

    function rest(MakeParams memory order) private returns (uint256 id) {
        BookKey memory key = bookManager.getBookKey(order.id);
        uint64 units = toUnits((order.quoteAmount * BookMath.M) / key.makerPolicy.plus(true), key);
        if (units == 0) return 0;
        id = bookManager.make(order.id, order.tick, units, order.provider);
        bookManager.transferFrom(address(this), msg.sender, id);
        credit(key.quote, -int256((uint256(units) * key.unitSize * key.makerPolicy.plus(true)).up(BookMath.M)));
    }

    function tradeThenRest(LimitParams memory order) private returns (uint256) {
        (uint256 spent, bool ranOut) = fill(Trade(order.takeBookId, order.limitPrice, order.quoteAmount, 0, ""), true);
        return ranOut ? rest(MakeParams(order.makeBookId, order.tick, order.quoteAmount - spent, order.provider, "")) : 0;
    }

    function fill(Trade memory trade, bool spending) private returns (uint256, bool) {
        (uint256 quote, uint256 base, uint256 units, bool ranOut) = walk(trade, spending);
        if (spending ? quote < trade.bound : base > trade.bound) revert ControllerSlippage();
        while (units > 0) {
            int24 tick = bookManager.getHighest(trade.id);
            uint64 part = bookManager.getDepth(trade.id, tick);
            if (units < part) part = uint64(units);
            bookManager.take(trade.id, tick, part);
            units -= part;
        }
        BookKey memory key = bookManager.getBookKey(trade.id);
        credit(key.quote, int256(quote));
        credit(key.base, -int256(base));
        return (base, ranOut);
    }

    function collect(uint256 id) private {
        if (skipping || !bookManager.mayManage(msg.sender, id)) return;
        BookKey memory key = bookManager.getBookKey(id.bookOf());
        credit(key.base, int256(BookMath.proceeds(key, id.tickOf(), bookManager.claim(id))));
    }

    function withdraw(CancelParams memory order) private {
        if (skipping || !bookManager.mayManage(msg.sender, order.id)) return;
        BookKey memory key = bookManager.getBookKey(order.id.bookOf());
        try bookManager.cancel(order.id, toUnits(order.leftQuoteAmount, key)) returns (uint64 units) {
            credit(key.quote, int256((uint256(units) * key.unitSize * key.makerPolicy.plus(true)) / BookMath.M));
        } catch {}
    }

    function toUnits(uint256 amount, BookKey memory key) private pure returns (uint64) {
        uint256 units = amount / key.unitSize;
        if (units > type(uint64).max) revert SafeCastOverflowedUintDowncast(64, units);
        return uint64(units);
    }
}
