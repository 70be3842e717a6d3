// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// The part of Hyperlane's StorageGasOracle that the guard uses.
interface IStorageGasOracle {
    struct RemoteGasDataConfig {
        uint32 remoteDomain;
        uint128 tokenExchangeRate;
        uint128 gasPrice;
    }

    function remoteGasData(uint32 remoteDomain) external view returns (uint128 tokenExchangeRate, uint128 gasPrice);

    function setRemoteGasDataConfigs(RemoteGasDataConfig[] calldata configs) external;

    function transferOwnership(address newOwner) external;
}

/// @notice Owns a StorageGasOracle, so that a hot key can move its prices only as far and as fast as an admin allows.
/// @dev Unaudited. Limits apply to the product tokenExchangeRate * gasPrice, which is the quote for 1e10 gas. The IGP
/// uses nothing else, and the two factors trade powers of ten whenever one of them gets too small to be precise.
contract GasOracleGuard {
    struct Limits {
        uint256 minProduct;
        /// Zero closes the domain to the updater.
        uint256 maxProduct;
        /// One update may multiply or divide the product by up to 1 + maxStepBps / 10,000.
        uint32 maxStepBps;
        /// Seconds between two updates of the domain.
        uint32 minInterval;
    }

    uint256 private constant BPS = 10_000;
    /// Leaves room to multiply a product by a step, or by an amount of gas.
    uint256 private constant LARGEST_PRODUCT = type(uint192).max;

    IStorageGasOracle public immutable oracle;
    address public admin;
    address public pendingAdmin;
    address public updater;
    mapping(uint32 remoteDomain => Limits) public limits;
    mapping(uint32 remoteDomain => uint256 timestamp) public updatedAt;

    event AdminProposed(address indexed pendingAdmin);
    event AdminSet(address indexed admin);
    event UpdaterSet(address indexed updater);
    event LimitsSet(uint32 indexed remoteDomain, Limits limits);
    event OracleReleased(address indexed newOwner);

    error NotAdmin();
    error NotPendingAdmin();
    error NotUpdater();
    error InvalidAddress();
    error InvalidLimits();
    error DomainClosed(uint32 remoteDomain);
    error TooSoon(uint32 remoteDomain, uint256 readyAt);
    error OutOfRange(uint32 remoteDomain, uint256 product, uint256 low, uint256 high);

    modifier onlyAdmin() {
        if (msg.sender != admin) revert NotAdmin();
        _;
    }

    /// @dev The guard does nothing until the oracle's owner transfers ownership to it.
    constructor(IStorageGasOracle oracle_, address admin_, address updater_) {
        if (address(oracle_).code.length == 0 || admin_ == address(0)) revert InvalidAddress();
        oracle = oracle_;
        admin = admin_;
        updater = updater_;
        emit AdminSet(admin_);
        emit UpdaterSet(updater_);
    }

    /// @notice The oracle's function of the same name, for the updater and within the limits.
    function setRemoteGasDataConfigs(IStorageGasOracle.RemoteGasDataConfig[] calldata configs) external {
        if (msg.sender != updater) revert NotUpdater();
        for (uint256 i = 0; i < configs.length; i++) {
            uint32 domain = configs[i].remoteDomain;
            (, uint256 maxProduct, uint256 low, uint256 high, uint256 readyAt) = allowance(domain);
            if (maxProduct == 0) revert DomainClosed(domain);
            // minInterval is never zero, so this also refuses a domain that is listed twice.
            if (block.timestamp < readyAt) revert TooSoon(domain, readyAt);
            uint256 product = uint256(configs[i].tokenExchangeRate) * configs[i].gasPrice;
            if (product < low || product > high) revert OutOfRange(domain, product, low, high);
            updatedAt[domain] = block.timestamp;
        }
        oracle.setRemoteGasDataConfigs(configs);
    }

    /// @notice The domain's bounds, and what the next update may do: set a product from `low` to `high`, from `readyAt`.
    function allowance(uint32 remoteDomain)
        public
        view
        returns (uint256 minProduct, uint256 maxProduct, uint256 low, uint256 high, uint256 readyAt)
    {
        Limits memory set = limits[remoteDomain];
        (minProduct, maxProduct) = (set.minProduct, set.maxProduct);
        if (updatedAt[remoteDomain] != 0) readyAt = updatedAt[remoteDomain] + set.minInterval;

        (uint128 rate, uint128 price) = oracle.remoteGasData(remoteDomain);
        uint256 product = uint256(rate) * price;
        if (product == 0) return (minProduct, maxProduct, minProduct, maxProduct, readyAt);

        // A value outside the bounds steps from the nearer bound, or no update could ever be both in bounds and in step.
        uint256 from = clamp(product, minProduct, maxProduct);
        uint256 step = BPS + set.maxStepBps;
        low = clamp((from * BPS + step - 1) / step, minProduct, maxProduct);
        high = clamp((from * step) / BPS, minProduct, maxProduct);
    }

    /// @notice Opens a domain to the updater, or closes it with limits that are all zero.
    function setLimits(uint32 remoteDomain, Limits calldata next) external onlyAdmin {
        bool closes = next.minProduct == 0 && next.maxProduct == 0;
        bool bounded = next.minProduct > 0 && next.minProduct <= next.maxProduct && next.maxProduct <= LARGEST_PRODUCT;
        if (!closes && !(bounded && next.maxStepBps > 0 && next.minInterval > 0)) revert InvalidLimits();
        limits[remoteDomain] = next;
        emit LimitsSet(remoteDomain, next);
    }

    /// @notice The zero address stops all updates.
    function setUpdater(address next) external onlyAdmin {
        updater = next;
        emit UpdaterSet(next);
    }

    /// @notice Writes to the oracle with no limits.
    function overrideRemoteGasDataConfigs(IStorageGasOracle.RemoteGasDataConfig[] calldata configs) external onlyAdmin {
        oracle.setRemoteGasDataConfigs(configs);
    }

    /// @notice Takes the oracle back, and makes `newOwner` its owner.
    function releaseOracle(address newOwner) external onlyAdmin {
        if (newOwner == address(0)) revert InvalidAddress();
        emit OracleReleased(newOwner);
        oracle.transferOwnership(newOwner);
    }

    /// @notice Takes effect when `next` accepts, so that a mistyped address does not lock the oracle in for good.
    function proposeAdmin(address next) external onlyAdmin {
        pendingAdmin = next;
        emit AdminProposed(next);
    }

    function acceptAdmin() external {
        if (msg.sender != pendingAdmin) revert NotPendingAdmin();
        admin = msg.sender;
        delete pendingAdmin;
        emit AdminSet(msg.sender);
    }

    function clamp(uint256 value, uint256 least, uint256 most) private pure returns (uint256) {
        return value < least ? least : value > most ? most : value;
    }
}
