//! A set of clusters in the form that a byte shuffle looks up.

/// Cluster `c` is bit `c / 16 % 8` of byte `c % 16` in half `c / 128`.
#[derive(Default)]
pub(crate) struct ClusterSet(pub(super) [[u8; 16]; 2]);

impl ClusterSet {
    pub const ALL: Self = Self([[u8::MAX; 16]; 2]);
    /// For each value of a cluster's high nibble, its bit.
    #[cfg_attr(
        not(any(target_arch = "x86_64", target_arch = "aarch64", target_feature = "simd128")),
        expect(dead_code)
    )]
    pub(super) const BITS: [u8; 16] = [1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128];

    pub fn of(clusters: impl Iterator<Item = u8>) -> Self {
        let mut set = Self::default();
        clusters.map(usize::from).for_each(|at| set.0[at / 128][at % 16] |= 1 << (at / 16 % 8));
        set
    }

    #[inline(always)]
    pub(super) fn contains(&self, cluster: u8) -> bool {
        let at = usize::from(cluster);
        self.0[at / 128][at % 16] >> (at / 16 % 8) & 1 == 1
    }
}
