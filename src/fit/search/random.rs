//! Random numbers from a fixed seed, the same on every machine.

/// SplitMix64 (Steele, Lea and Flood 2014).
#[derive(Default)]
pub struct Random(u64);

impl Random {
    /// A number from 0 up to 1.
    pub fn unit(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((z ^ (z >> 31)) >> 11) as f64 / (1_u64 << 53) as f64
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        let share = self.unit();
        low * (1.0 - share) + high * share
    }

    /// A number between two positive ones, with each decade as likely as another.
    pub fn size(&mut self, low: f64, high: f64) -> f64 {
        libm::exp(self.between(libm::log(low), libm::log(high)))
    }

    pub fn below(&mut self, count: usize) -> usize {
        (self.unit() * count as f64) as usize
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.unit() < probability
    }

    /// 1 with this probability, and otherwise −1.
    pub fn sign(&mut self, probability: f64) -> f64 {
        if self.chance(probability) { 1.0 } else { -1.0 }
    }
}
