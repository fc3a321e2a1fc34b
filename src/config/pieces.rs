//! Cuts a large file into pieces, since parsing takes 40 times as much memory as the text.

/// A piece ends with the first meter that takes it past this size.
const PIECE_BYTES: usize = 32 << 10;

/// Together these say what the file says, if each is valid and `rest` has no meter.
pub(super) struct Pieces {
    pub meters: Vec<String>,
    pub rest: String,
}

impl Pieces {
    /// `None` for a small file, and for one in which a line of a string could pass for a header.
    pub(super) fn of(text: &str) -> Option<Self> {
        if text.len() < 4 * PIECE_BYTES || text.contains("\"\"\"") || text.contains("'''") {
            return None;
        }
        let (mut meters, mut piece, mut rest) = (Vec::new(), String::new(), String::new());
        let mut is_of_meter = false;
        for line in text.split_inclusive('\n').map(str::trim_start) {
            let is_new_meter = line.starts_with("[[meter]]");
            if is_new_meter && piece.len() > PIECE_BYTES {
                meters.push(piece.clone());
                piece.clear();
            }
            if line.starts_with('[') {
                is_of_meter = is_new_meter || line.trim_start_matches('[').starts_with("meter.");
            }
            if is_of_meter {
                piece += line;
            } else {
                rest += line;
            }
        }
        meters.push(piece);
        Some(Self { meters, rest })
    }
}
