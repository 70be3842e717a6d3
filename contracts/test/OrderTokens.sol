// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// The ERC-721 half of the stand-in BookManager.
abstract contract OrderTokens {
    event Transfer(address indexed from, address indexed to, uint256 indexed tokenId);
    event Approval(address indexed owner, address indexed approved, uint256 indexed tokenId);
    event ApprovalForAll(address indexed owner, address indexed operator, bool approved);

    error ERC721InsufficientApproval(address operator, uint256 tokenId);
    error ERC721NonexistentToken(uint256 tokenId);

    mapping(uint256 => address) internal owners;
    mapping(uint256 => address) public getApproved;
    mapping(uint256 => uint256) public nonces;
    mapping(address => uint256) public balanceOf;
    mapping(address => mapping(address => bool)) public isApprovedForAll;

    function ownerOf(uint256 id) public view returns (address owner) {
        owner = owners[id];
        if (owner == address(0)) revert ERC721NonexistentToken(id);
    }

    function mayManage(address who, uint256 id) public view returns (bool) {
        address owner = owners[id];
        return owner != address(0) && (who == owner || isApprovedForAll[owner][who] || getApproved[id] == who);
    }

    function setApprovalForAll(address operator, bool approved) external {
        isApprovedForAll[msg.sender][operator] = approved;
        emit ApprovalForAll(msg.sender, operator, approved);
    }

    function approve(address to, uint256 id) external {
        require(msg.sender == ownerOf(id) || isApprovedForAll[ownerOf(id)][msg.sender]);
        getApproved[id] = to;
        emit Approval(ownerOf(id), to, id);
    }

    function permit(address spender, uint256 id, uint256 deadline, uint8 v, bytes32 r, bytes32 s) external {
        bytes32 domain = keccak256(
            abi.encode(
                keccak256("EIP712Domain(string name,string version,uint256 chainId,address verifyingContract)"),
                keccak256("Clober Orderbook Maker Order"),
                keccak256("2"),
                block.chainid,
                address(this)
            )
        );
        bytes32 kind = keccak256("Permit(address spender,uint256 tokenId,uint256 nonce,uint256 deadline)");
        bytes32 terms = keccak256(abi.encode(kind, spender, id, nonces[id]++, deadline));
        require(block.timestamp <= deadline);
        require(ecrecover(keccak256(abi.encodePacked("\x19\x01", domain, terms)), v, r, s) == ownerOf(id));
        getApproved[id] = spender;
        emit Approval(ownerOf(id), spender, id);
    }

    function transferFrom(address from, address to, uint256 id) external {
        require(from == ownerOf(id) && to != address(0));
        checkCaller(id);
        move(id, to);
    }

    function checkCaller(uint256 id) internal view {
        if (!mayManage(msg.sender, id)) revert ERC721InsufficientApproval(msg.sender, id);
    }

    function move(uint256 id, address to) internal {
        address from = owners[id];
        if (from != address(0)) balanceOf[from]--;
        if (to != address(0)) balanceOf[to]++;
        owners[id] = to;
        delete getApproved[id];
        emit Transfer(from, to, id);
    }
}
