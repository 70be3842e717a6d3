// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

interface IClaimController {
    struct Claim {
        uint256 id;
        bytes hookData;
    }

    struct Signature {
        uint256 deadline;
        uint8 v;
        bytes32 r;
        bytes32 s;
    }

    struct Permit {
        uint256 tokenId;
        Signature signature;
    }

    function bookManager() external view returns (IClaimBooks);
    function claim(Claim[] calldata list, address[] calldata tokens, Permit[] calldata permits, uint64 deadline) external;
}

interface IClaimBooks {
    function ownerOf(uint256 id) external view returns (address);
    function getOrder(uint256 id) external view returns (address provider, uint64 open, uint64 claimable);
    /// @dev The key's first field: the token that the book's makers are paid in.
    function getBookKey(uint192 id) external view returns (address base);
}

interface IClaimToken {
    function balanceOf(address holder) external view returns (uint256);
    function transfer(address to, uint256 amount) external;
}

/// @title Claims Clober V2 orders for their owners, without custody
/// @notice Clober pays whoever claims. An owner who approves this contract and the Controller on the BookManager lets
/// anyone claim through it, and is paid in the same transaction. It has no admin and cannot cancel or move an order.
/// Unaudited.
contract OrderClaimer {
    /// @notice 10%, so that a slip of the finger cannot give the proceeds away.
    uint16 public constant MAX_TIP_BPS = 1000;
    /// @notice The most that one order's token, hooks and owner can burn of a batch's gas.
    uint256 public constant GAS_PER_ORDER = 1_000_000;

    IClaimController public immutable controller;
    IClaimBooks public immutable bookManager;

    /// @notice The share of an owner's proceeds that goes to the caller of `claim`, in basis points.
    mapping(address owner => uint16) public tipBps;
    bool private claiming;

    event TipSet(address indexed owner, uint16 tipBps);
    event Claimed(uint256 indexed orderId, address indexed owner, address token, uint256 paid, uint256 tip);
    event Skipped(uint256 indexed orderId);

    error NotAllowed();
    error NotClaimed();
    error NotEnoughGas();
    error NotPaid();
    error TipTooHigh();

    constructor(IClaimController controller_) {
        controller = controller_;
        bookManager = controller_.bookManager();
    }

    receive() external payable {
        if (!claiming) revert NotAllowed();
    }

    function setTip(uint16 bps) external {
        if (bps > MAX_TIP_BPS) revert TipTooHigh();
        tipBps[msg.sender] = bps;
        emit TipSet(msg.sender, bps);
    }

    /// @notice Claims each order and pays its owner. One that fails is left as it was, and the rest go on.
    function claim(uint256[] calldata orderIds) external returns (bool[] memory claimed) {
        if (claiming) revert NotAllowed();
        claiming = true;
        claimed = new bool[](orderIds.length);
        for (uint256 i; i < orderIds.length; ++i) {
            bool fullGas = gasleft() > GAS_PER_ORDER + GAS_PER_ORDER / 32;
            try this.claimOne{gas: GAS_PER_ORDER}(orderIds[i], msg.sender) {
                claimed[i] = true;
            } catch {
                // Otherwise a gas estimate would settle on a limit at which orders are skipped.
                if (!fullGas) revert NotEnoughGas();
                emit Skipped(orderIds[i]);
            }
        }
        claiming = false;
    }

    /// @dev A call of its own, so that a failed payment undoes the claim too.
    function claimOne(uint256 orderId, address caller) external {
        if (msg.sender != address(this)) revert NotAllowed();
        address owner = bookManager.ownerOf(orderId);
        address token = bookManager.getBookKey(uint192(orderId >> 64));
        if (claimable(orderId) == 0) revert NotClaimed();

        IClaimController.Claim[] memory list = new IClaimController.Claim[](1);
        list[0].id = orderId;
        // The chain's coin settles by itself, and must not be listed.
        address[] memory tokens = new address[](token == address(0) ? 0 : 1);
        if (token != address(0)) tokens[0] = token;

        uint256 before = held(token);
        controller.claim(list, tokens, new IClaimController.Permit[](0), type(uint64).max);
        // The Controller skips an order silently if this contract is not approved for it.
        if (claimable(orderId) != 0) revert NotClaimed();

        uint256 proceeds = held(token) - before;
        uint256 tip = (proceeds * tipBps[owner]) / 10_000;
        pay(token, owner, proceeds - tip);
        pay(token, caller, tip);
        emit Claimed(orderId, owner, token, proceeds - tip, tip);
    }

    function claimable(uint256 orderId) private view returns (uint64 units) {
        (,, units) = bookManager.getOrder(orderId);
    }

    function held(address token) private view returns (uint256) {
        return token == address(0) ? address(this).balance : IClaimToken(token).balanceOf(address(this));
    }

    function pay(address token, address to, uint256 amount) private {
        if (amount == 0) return;
        if (token == address(0)) {
            (bool sent,) = to.call{value: amount}("");
            if (!sent) revert NotPaid();
            return;
        }
        // Some tokens return nothing, and some return false in place of reverting.
        (bool ok, bytes memory answer) = token.call(abi.encodeCall(IClaimToken.transfer, (to, amount)));
        if (!ok || (answer.length != 0 && !abi.decode(answer, (bool)))) revert NotPaid();
    }
}
