//! Dual averaging of the step size (Hoffman and Gelman 2014, section 3.2).

/// Twice the paper's 0.05: windows here are short, and wide swings waste them on long trees.
const SHRINKAGE: f64 = 0.1;
const DELAY: f64 = 10.0;
const DECAY: f64 = 0.75;

pub struct StepSize {
    log_anchor: f64,
    log_current: f64,
    log_average: f64,
    shortfall: f64,
    updates: f64,
}

impl StepSize {
    pub fn new(initial: f64) -> Self {
        let log_initial = initial.ln();
        Self {
            log_anchor: log_initial,
            log_current: log_initial,
            log_average: log_initial,
            shortfall: 0.0,
            updates: 0.0,
        }
    }

    pub fn current(&self) -> f64 {
        self.log_current.exp()
    }

    pub fn average(&self) -> f64 {
        self.log_average.exp()
    }

    pub fn update(&mut self, acceptance: f64, target: f64) {
        self.updates += 1.0;
        self.shortfall += (target - acceptance - self.shortfall) / (self.updates + DELAY);
        self.log_current = self.log_anchor - self.shortfall * self.updates.sqrt() / SHRINKAGE;
        self.log_average += (self.log_current - self.log_average) * self.updates.powf(-DECAY);
    }
}
