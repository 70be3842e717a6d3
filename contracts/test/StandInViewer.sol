// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {BookKey, BookMath} from "./BookMath.sol";
import {StandInBookManager} from "./StandInBookManager.sol";

/// A take (`amount` of quote, paying at most `bound`) or a spend (`amount` of base, receiving at least `bound`).
struct Trade {
    uint192 id;
    uint256 limitPrice;
    uint256 amount;
    uint256 bound;
    bytes hookData;
}

/// The reads of Clober's BookViewer. The stand-in Controller trades by the same walk.
contract StandInViewer {
    using BookMath for uint24;

    struct Liquidity {
        int24 tick;
        uint64 depth;
    }

    StandInBookManager public immutable bookManager;

    constructor(StandInBookManager manager) {
        bookManager = manager;
    }

    function getLiquidity(uint192 id, int24 from, uint256 most) external view returns (Liquidity[] memory found) {
        found = new Liquidity[](most);
        uint256 count;
        for (int24 tick = bookManager.maxLessThan(id, from + 1); tick != type(int24).min && count < most;) {
            found[count++] = Liquidity(tick, bookManager.getDepth(id, tick));
            tick = bookManager.maxLessThan(id, tick);
        }
        assembly ("memory-safe") {
            mstore(found, count)
        }
    }

    function getExpectedInput(Trade memory trade) external view returns (uint256 quote, uint256 base) {
        (quote, base,,) = walk(trade, false);
    }

    function getExpectedOutput(Trade memory trade) external view returns (uint256 quote, uint256 base) {
        (quote, base,,) = walk(trade, true);
    }

    /// What a trade receives and pays, the units that it takes, and whether the book or the limit ended it.
    function walk(Trade memory trade, bool spending)
        internal
        view
        returns (uint256 quote, uint256 base, uint256 taken, bool ranOut)
    {
        BookKey memory key = bookManager.getBookKey(trade.id);
        int24 tick = bookManager.maxLessThan(trade.id, type(int24).max);
        while ((spending ? base : quote) < trade.amount) {
            if (tick == type(int24).min || BookMath.price(tick) < trade.limitPrice) return (quote, base, taken, true);
            uint256 units = wanted(key, tick, trade.amount - (spending ? base : quote), spending);
            uint64 depth = bookManager.getDepth(trade.id, tick);
            if (units > depth) units = depth;
            (uint256 received, uint256 paid) = BookMath.fill(key, tick, uint64(units));
            (quote, base, taken) = (quote + received, base + paid, taken + units);
            if (units < depth) break;
            tick = bookManager.maxLessThan(trade.id, tick);
        }
    }

    function wanted(BookKey memory key, int24 tick, uint256 left, bool spending) private pure returns (uint256) {
        if (!spending) return BookMath.up(BookMath.up(left * BookMath.M, key.takerPolicy.minus(true)), key.unitSize);
        return ((((left * BookMath.M) / key.takerPolicy.plus(false)) * BookMath.price(tick)) >> 96) / key.unitSize;
    }
}
