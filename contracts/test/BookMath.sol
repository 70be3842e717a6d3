// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

struct BookKey {
    address base;
    uint64 unitSize;
    address quote;
    uint24 makerPolicy;
    address hooks;
    uint24 takerPolicy;
}

/// The arithmetic of the stand-in for Clober V2. Products must fit 256 bits, which those of any sane market do.
library BookMath {
    error InvalidTick();

    int24 constant MAX_TICK = 524287;
    uint256 constant M = 1e6;
    /// floor(2^96 * (10000/10001)^(2^k)) for k = 0..18, twelve bytes each.
    bytes constant FACTORS =
        hex"fff97272373d413259a46990fff2e50f5f656932ef12357cffe5caca7e10e4e61c3624eaffcb9843d60f6159c9db5883"
        hex"ff973b41fa98c081472e6896ff2ea16466c96a3843ec78b3fe5dee046a99a2a811c461f1fcbe86c7900a88aedcffc83b"
        hex"f987a7253ac413176f2b074cf3392b0822b70005940c7a39e7159475a2c29b7443b29c7fd097f3bdfd2022b8845ad8f7"
        hex"a9f746462d870fdf8a65dc1f70d869a156d2a1b890bb3df631be135f97d08fd98123150509aa508b5b7a84e1c677de54"
        hex"005d6af8dedb81196699c32900002216e584f5fa1ea9260400000000048a170391f7dc42";

    function price(int24 tick) internal pure returns (uint256 p) {
        if (tick > MAX_TICK || tick < -MAX_TICK) revert InvalidTick();
        bytes memory factors = FACTORS;
        uint256 bits = uint24(tick < 0 ? -tick : tick);
        p = 1 << 96;
        for (uint256 k; bits >> k != 0; ++k) {
            uint256 factor;
            assembly ("memory-safe") {
                factor := shr(160, mload(add(add(factors, 32), mul(k, 12))))
            }
            if ((bits >> k) & 1 == 1) p = (p * factor) >> 96;
        }
        if (tick > 0) p = (1 << 192) / p;
    }

    function usesQuote(uint24 policy) internal pure returns (bool) {
        return policy >> 23 == 1;
    }

    function rate(uint24 policy) internal pure returns (int256) {
        return int256(uint256(policy & 0x7fffff)) - 500000;
    }

    /// A million plus the rate, if the policy charges on that side.
    function plus(uint24 policy, bool inQuote) internal pure returns (uint256) {
        return usesQuote(policy) == inQuote ? uint256(int256(M) + rate(policy)) : M;
    }

    function minus(uint24 policy, bool inQuote) internal pure returns (uint256) {
        return 2 * M - plus(policy, inQuote);
    }

    function up(uint256 a, uint256 b) internal pure returns (uint256) {
        return (a + b - 1) / b;
    }

    function proceeds(BookKey memory key, int24 tick, uint64 units) internal pure returns (uint256) {
        return ((((uint256(units) * key.unitSize) << 96) / price(tick)) * minus(key.makerPolicy, false)) / M;
    }

    /// What the taker of `units` receives and pays.
    function fill(BookKey memory key, int24 tick, uint64 units) internal pure returns (uint256 quote, uint256 base) {
        uint256 gross = uint256(units) * key.unitSize;
        quote = (gross * minus(key.takerPolicy, true)) / M;
        base = up(up(gross << 96, price(tick)) * plus(key.takerPolicy, false), M);
    }

    function bookOf(uint256 orderId) internal pure returns (uint192) {
        return uint192(orderId >> 64);
    }

    function tickOf(uint256 orderId) internal pure returns (int24) {
        return int24(uint24(orderId >> 40));
    }
}
