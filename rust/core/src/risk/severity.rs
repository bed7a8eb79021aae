//! How often a year one fault loses how much, on a logarithmic scale that keeps the mean of each bin.

/// Bins are the leading bits of a number: 128 to each doubling, and so under 0.8% wide.
const SHIFT: u32 = 52 - 7;
/// What an even spread has below this share of its top is kept as one value.
const LUMPED_SHARE: f64 = 1.0 / 64.0;

#[inline]
fn bin_of(loss: f64) -> usize {
    (loss.to_bits() >> SHIFT) as usize
}

#[inline]
fn start_of(bin: usize) -> f64 {
    f64::from_bits((bin as u64) << SHIFT)
}

#[derive(Clone, Copy, Default)]
struct Bin {
    rate: f64,
    rate_loss: f64,
    /// The step at its top, going down, in the rate for each unit of loss of the spreads that cover whole bins.
    density_step: f64,
}

#[derive(Clone, Default)]
pub(super) struct Severity {
    first: usize,
    bins: Vec<Bin>,
    /// Of a year's sum.
    pub variance: f64,
}

impl Severity {
    #[inline]
    fn bin(&mut self, bin: usize) -> &mut Bin {
        if bin.wrapping_sub(self.first) >= self.bins.len() {
            self.widen(bin);
        }
        &mut self.bins[bin - self.first]
    }

    #[cold]
    fn widen(&mut self, bin: usize) {
        const SPARE: usize = 256;
        let first =
            if self.bins.is_empty() || bin < self.first { bin.saturating_sub(SPARE) } else { self.first };
        let before = if self.bins.is_empty() { 0 } else { self.first - first };
        self.bins.splice(..0, std::iter::repeat_n(Bin::default(), before));
        self.bins.resize(self.bins.len().max(bin + SPARE - first), Bin::default());
        self.first = first;
    }

    #[inline]
    fn add_to(&mut self, bin: usize, rate: f64, loss: f64) {
        let bin = self.bin(bin);
        (bin.rate, bin.rate_loss) = (bin.rate + rate, bin.rate_loss + rate * loss);
    }

    /// Losses with this mean and standard deviation, which are taken to be spread evenly.
    #[inline]
    pub fn add(&mut self, rate: f64, mean: f64, sd: f64) {
        if !(mean > f64::MIN_POSITIVE && rate > 0.0) {
            return;
        }
        self.variance += rate * (mean * mean + sd * sd);
        let half_width = (sd * 3f64.sqrt()).min(mean);
        let (mut low, high) = (mean - half_width, mean + half_width);
        if bin_of(low) == bin_of(high) {
            return self.add_to(bin_of(mean), rate, mean);
        }
        let (density, least) = (rate / (high - low), LUMPED_SHARE * high);
        if low < least {
            self.add_to(bin_of(0.5 * (low + least)), density * (least - low), 0.5 * (low + least));
            low = least;
        }
        let (first, last) = (bin_of(low), bin_of(high));
        for (bin, from, to) in [(first, low, start_of(first + 1)), (last, start_of(last), high)] {
            self.add_to(bin, density * (to - from), 0.5 * (from + to));
        }
        if last > first + 1 {
            self.bin(last - 1).density_step += density;
            self.bin(first).density_step -= density;
        }
    }

    pub fn add_all(&mut self, other: &Self) {
        if let Some(last) = other.bins.len().checked_sub(1) {
            self.bin(other.first);
            self.bin(other.first + last);
            for (sum, bin) in self.bins[other.first - self.first..].iter_mut().zip(&other.bins) {
                sum.rate += bin.rate;
                sum.rate_loss += bin.rate_loss;
                sum.density_step += bin.density_step;
            }
        }
        self.variance += other.variance;
    }

    /// Each loss with its rate, the smallest first.
    pub fn losses(&self) -> Vec<(f64, f64)> {
        // Downwards, so that the rounding of a high density is left only where bins are narrow.
        let (mut density, mut highest, mut all) = (0.0, 0.0f64, Vec::with_capacity(self.bins.len()));
        for (offset, bin) in self.bins.iter().enumerate().rev() {
            if bin.rate == 0.0 && bin.density_step == 0.0 && density == 0.0 {
                continue;
            }
            (density, highest) = (density + bin.density_step, highest.max(bin.density_step));
            let (from, to) = (start_of(self.first + offset), start_of(self.first + offset + 1));
            let spread = if density > 1e-11 * highest { density * (to - from) } else { 0.0 };
            if bin.rate + spread > 0.0 {
                all.push((
                    (bin.rate_loss + spread * 0.5 * (from + to)) / (bin.rate + spread),
                    bin.rate + spread,
                ));
            }
        }
        all.reverse();
        all
    }
}
