//! A paper's claim, judged by a measurement.

/// One time counts as shorter than another only by this factor, so that noise decides no verdict.
pub(super) const MARGIN: f64 = 1.05;

/// A claim beside what was measured.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding {
    /// The name of the experiment.
    pub experiment: &'static str,
    /// What the paper says.
    pub claim: String,
    /// What was measured.
    pub measured: String,
    /// Whether the measurement bears the claim out.
    pub holds: bool,
}

impl Finding {
    /// `holds` or `does not hold`.
    pub fn verdict(&self) -> &'static str {
        if self.holds { "holds" } else { "does not hold" }
    }

    pub(super) fn new(claim: &str, holds: bool, measured: String) -> Self {
        Self { experiment: "", claim: claim.to_owned(), measured, holds }
    }

    /// A claim that must be true of each named case.
    pub(super) fn of_all(claim: &str, cases: impl IntoIterator<Item = (impl AsRef<str>, bool)>) -> Self {
        let cases: Vec<_> = cases.into_iter().collect();
        let failed: Vec<&str> = cases.iter().filter(|case| !case.1).map(|case| case.0.as_ref()).collect();
        let count = format!("True in {} of {} cases", cases.len() - failed.len(), cases.len());
        let measured = if failed.is_empty() || failed.len() == cases.len() {
            format!("{count}.")
        } else {
            format!("{count}; not for {}.", failed.join(", "))
        };
        Self::new(claim, failed.is_empty() && !cases.is_empty(), measured)
    }

    /// A claim that one algorithm is faster in each case. A case's lead is its rival's time divided by its
    /// own.
    pub(super) fn of_leads(claim: &str, leads: impl IntoIterator<Item = (String, f64)>) -> Self {
        let mut leads: Vec<_> = leads.into_iter().collect();
        let finding = Self::of_all(claim, leads.iter().map(|(case, lead)| (case, *lead >= MARGIN)));
        leads.sort_by(|left, right| left.1.total_cmp(&right.1));
        match leads.as_slice() {
            [(worst, least), .., (best, most)] => {
                finding.with(format!("The lead runs from {least:.2}× ({worst}) to {most:.2}× ({best})."))
            }
            _ => finding,
        }
    }

    /// Adds a sentence to the measurement.
    pub(super) fn with(self, detail: String) -> Self {
        Self { measured: format!("{} {detail}", self.measured), ..self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lead_within_the_noise_does_not_hold() {
        let leads = |second| Finding::of_leads("", [("QX1".to_owned(), 3.0), ("QX2".to_owned(), second)]);
        assert!(leads(1.2).holds);
        assert!(!leads(f64::NAN).holds);
        let close = leads(1.02);
        assert_eq!(close.verdict(), "does not hold");
        assert_eq!(
            close.measured,
            "True in 1 of 2 cases; not for QX2. The lead runs from 1.02× (QX2) to 3.00× (QX1)."
        );
    }
}
