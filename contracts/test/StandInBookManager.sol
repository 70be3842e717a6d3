// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {BookKey, BookMath} from "./BookMath.sol";
import {OrderTokens} from "./OrderTokens.sol";

/// Answers and logs as Clober's BookManager does, with plain queues, no hooks and one trusted Controller.
contract StandInBookManager is OrderTokens {
    using BookMath for uint24;
    using BookMath for uint256;

    event Open(
        uint192 indexed id,
        address indexed base,
        address indexed quote,
        uint64 unitSize,
        uint24 makerPolicy,
        uint24 takerPolicy,
        address hooks
    );
    event Make(uint192 indexed bookId, address indexed user, int24 tick, uint256 orderIndex, uint64 unit, address provider);
    event Take(uint192 indexed bookId, address indexed user, int24 tick, uint64 unit);
    event Cancel(uint256 indexed orderId, uint64 unit);
    event Claim(uint256 indexed orderId, uint64 unit);

    error BookAlreadyOpened();
    error EmptyError();
    error ERC20TransferFailed();
    error InvalidFeePolicy();
    error InvalidProvider(address provider);
    error InvalidUnitSize();
    error NativeTransferFailed();

    struct Order {
        uint64 open;
        uint64 claimable;
    }

    struct Level {
        Order[] queue;
        uint64 front;
        uint64 depth;
    }

    address private controller;
    mapping(uint192 => BookKey) private keys;
    mapping(uint192 => mapping(int24 => Level)) private levels;
    /// The ticks that have depth, in no order.
    mapping(uint192 => int24[]) private ticks;

    modifier onlyController() {
        require(msg.sender == controller);
        _;
    }

    receive() external payable {}

    function bind(address controller_) external {
        require(controller == address(0));
        controller = controller_;
    }

    function encodeBookKey(BookKey calldata key) public pure returns (uint192) {
        return uint192(uint256(keccak256(abi.encode(key))));
    }

    function getBookKey(uint192 id) external view returns (BookKey memory) {
        return keys[id];
    }

    function isOpened(uint192 id) public view returns (bool) {
        return keys[id].unitSize != 0;
    }

    function isEmpty(uint192 id) public view returns (bool) {
        return ticks[id].length == 0;
    }

    function getDepth(uint192 id, int24 tick) external view returns (uint64) {
        return levels[id][tick].depth;
    }

    function getHighest(uint192 id) external view returns (int24) {
        if (isEmpty(id)) revert EmptyError();
        return maxLessThan(id, type(int24).max);
    }

    function maxLessThan(uint192 id, int24 bound) public view returns (int24 best) {
        best = type(int24).min;
        int24[] memory all = ticks[id];
        for (uint256 i; i < all.length; ++i) if (all[i] < bound && all[i] > best) best = all[i];
    }

    function getOrder(uint256 id) external view returns (address provider, uint64 open, uint64 claimable) {
        return (address(0), orderAt(id).open, orderAt(id).claimable);
    }

    function openBook(BookKey calldata key) external onlyController {
        if (key.unitSize == 0) revert InvalidUnitSize();
        (int256 maker, int256 taker) = (key.makerPolicy.rate(), key.takerPolicy.rate());
        bool mixedRebate = (maker < 0 || taker < 0) && key.makerPolicy.usesQuote() != key.takerPolicy.usesQuote();
        if (maker > 500000 || taker > 500000 || maker + taker < 0 || mixedRebate) revert InvalidFeePolicy();
        uint192 id = encodeBookKey(key);
        if (isOpened(id)) revert BookAlreadyOpened();
        keys[id] = key;
        emit Open(id, key.base, key.quote, key.unitSize, key.makerPolicy, key.takerPolicy, key.hooks);
    }

    function make(uint192 book, int24 tick, uint64 units, address provider) external onlyController returns (uint256 id) {
        if (provider != address(0)) revert InvalidProvider(provider);
        BookMath.price(tick);
        Level storage level = levels[book][tick];
        if (level.depth == 0) ticks[book].push(tick);
        level.depth += units;
        id = (uint256(book) << 64) | (uint256(uint24(tick)) << 40) | level.queue.length;
        level.queue.push(Order(units, 0));
        move(id, msg.sender);
        emit Make(book, msg.sender, tick, uint40(id), units, provider);
    }

    function take(uint192 book, int24 tick, uint64 units) external onlyController {
        Level storage level = levels[book][tick];
        for (uint64 left = units; left > 0;) {
            Order storage order = level.queue[level.front];
            uint64 part = left < order.open ? left : order.open;
            order.open -= part;
            order.claimable += part;
            left -= part;
            if (order.open == 0) level.front++;
        }
        shrink(book, tick, units);
        emit Take(book, msg.sender, tick, units);
    }

    function claim(uint256 id) external onlyController returns (uint64 units) {
        checkCaller(id);
        units = orderAt(id).claimable;
        orderAt(id).claimable = 0;
        burnIfEmpty(id);
        emit Claim(id, units);
    }

    function cancel(uint256 id, uint64 left) external onlyController returns (uint64 units) {
        checkCaller(id);
        units = orderAt(id).open - left;
        orderAt(id).open = left;
        if (units > 0) shrink(id.bookOf(), id.tickOf(), units);
        burnIfEmpty(id);
        emit Cancel(id, units);
    }

    function pay(address token, address to, uint256 amount) external onlyController {
        if (token == address(0)) {
            (bool sent,) = to.call{value: amount}("");
            if (!sent) revert NativeTransferFailed();
        } else {
            (bool ok, bytes memory answer) = token.call(abi.encodeWithSignature("transfer(address,uint256)", to, amount));
            if (!ok || (answer.length != 0 && !abi.decode(answer, (bool)))) revert ERC20TransferFailed();
        }
    }

    function orderAt(uint256 id) private view returns (Order storage) {
        return levels[id.bookOf()][id.tickOf()].queue[uint40(id)];
    }

    function burnIfEmpty(uint256 id) private {
        if (orderAt(id).open == 0 && orderAt(id).claimable == 0) move(id, address(0));
    }

    function shrink(uint192 book, int24 tick, uint64 units) private {
        if ((levels[book][tick].depth -= units) > 0) return;
        int24[] storage all = ticks[book];
        uint256 i;
        while (all[i] != tick) ++i;
        all[i] = all[all.length - 1];
        all.pop();
    }
}
