//! Puts what a reader has gathered in the order, and the state, that the model promises.

use crate::{Address, DebugInfo, Region};

impl DebugInfo {
    pub(crate) fn finish(mut self) -> Self {
        if self.regions.is_empty() {
            self.regions.push(Region::default());
        }
        // Of several names for one address, the last here is shown.
        self.labels.sort_by(|a, b| (a.address, &b.name).cmp(&(b.address, &a.name)));
        self.labels.dedup();
        self.segments.sort_by_key(|segment| segment.label.address);
        self.measure_lines();
        self
    }

    /// A line ends at the next one. A label in between belongs to code that has no line numbers.
    fn measure_lines(&mut self) {
        self.lines.sort_by_key(|line| line.span.start);
        for index in 0..self.lines.len() {
            let start = self.lines[index].span.start;
            let label =
                self.labels.get(self.labels.partition_point(|label| label.address <= start));
            let ends: [Option<Address>; 3] = [
                self.lines.get(index + 1).map(|next| next.span.start),
                label.map(|label| label.address),
                self.segment_at(start).map(|segment| segment.label.address.plus(segment.size)),
            ];
            let sizes = ends.into_iter().filter_map(|end| end?.distance_from(start));
            self.lines[index].span.size = sizes.min().unwrap_or(1);
        }
        self.lines.retain(|line| line.span.size > 0);
    }
}
