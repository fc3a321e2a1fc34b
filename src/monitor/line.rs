//! A straight line through points, by least squares.

/// Running sums, updated as in Welford's method so that large coordinates cost no precision.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Line {
    count: u32,
    mean_x: f64,
    mean_y: f64,
    xx: f64,
    xy: f64,
    yy: f64,
}

impl Line {
    pub(super) fn push(&mut self, x: f64, y: f64) {
        self.count = self.count.saturating_add(1);
        let (dx, dy) = (x - self.mean_x, y - self.mean_y);
        self.mean_x += dx / f64::from(self.count);
        self.mean_y += dy / f64::from(self.count);
        self.xx += dx * (x - self.mean_x);
        self.xy += dx * (y - self.mean_y);
        self.yy += dy * (y - self.mean_y);
    }

    pub(super) fn count(&self) -> u32 {
        self.count
    }

    pub(super) fn mean(&self) -> f64 {
        self.mean_y
    }

    /// Zero until two points differ in x.
    pub(super) fn slope(&self) -> f64 {
        if self.xx > 0.0 {
            self.xy / self.xx
        } else {
            0.0
        }
    }

    /// The standard error of the slope, if each y has this standard deviation.
    pub(super) fn slope_error(&self, noise: f64) -> f64 {
        noise / self.xx.sqrt()
    }

    pub(super) fn at(&self, x: f64) -> f64 {
        self.mean_y + self.slope() * (x - self.mean_x)
    }

    /// The standard deviation about the mean. Zero until there are two points.
    pub(super) fn deviation(&self) -> f64 {
        (self.yy / f64::from(self.count.max(2) - 1)).sqrt()
    }

    /// The standard deviation about the line. Zero until there are three points.
    pub(super) fn scatter(&self) -> f64 {
        if self.count < 3 {
            return 0.0;
        }
        let unexplained = (self.yy - self.slope() * self.xy).max(0.0);
        (unexplained / f64::from(self.count - 2)).sqrt()
    }
}

impl FromIterator<(f64, f64)> for Line {
    fn from_iter<Points: IntoIterator<Item = (f64, f64)>>(points: Points) -> Self {
        let mut line = Self::default();
        for (x, y) in points {
            line.push(x, y);
        }
        line
    }
}
