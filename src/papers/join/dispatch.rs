//! Running a structural join by the name of its algorithm, on any backend's node lists.

use std::time::Instant;

use super::{Axis, Cursor, JoinAlgorithm, JoinError, Name, SeekCursor, SegmentIndex, Stats};
use crate::model::NameId;
use crate::papers::indexes::Tag;
use crate::{Error, Order, Result};

/// Where a join's node lists come from.
pub(crate) trait JoinSource {
    /// `None` if no node has the name.
    fn find_tag(&self, name: &Name) -> Result<Option<Tag>>;

    /// Builds whatever index the algorithm needs on a tag.
    fn prepare(&mut self, algorithm: JoinAlgorithm, tag: Tag) -> Result<()>;

    /// In document order.
    fn list(&self, tag: Tag) -> Result<impl SeekCursor<Error = Error>>;

    fn breadth_first(&self, tag: Tag) -> Result<impl Cursor<Error = Error>>;

    fn segments(&self, tag: Tag) -> Result<impl SegmentIndex<Error = Error>>;

    /// Leaves the whole join to the database.
    fn join_in_sql(
        &self,
        upper: Tag,
        lower: Tag,
        axis: Axis,
        emit: impl FnMut(Order, Order) -> Result<()>,
    ) -> Result<Stats>;
}

pub(crate) fn join_tags(
    source: &mut impl JoinSource,
    (upper, lower): (&str, &str),
    axis: Axis,
    algorithm: JoinAlgorithm,
    emit: impl FnMut(Order, Order) -> Result<()>,
) -> Result<Stats> {
    if !algorithm.supports(axis) {
        return Err(JoinError::ChildAxisOnly(algorithm).into());
    }
    let (Some(upper), Some(lower)) = (source.find_tag(&upper.parse()?)?, source.find_tag(&lower.parse()?)?)
    else {
        return Ok(Stats::default());
    };
    let started = Instant::now();
    [upper, lower].into_iter().try_for_each(|tag| source.prepare(algorithm, tag))?;
    let (source, build_time) = (&*source, started.elapsed());

    let list = |tag| source.list(tag);
    let segmented = |tag| -> Result<_> { Ok((list(tag)?, source.segments(tag)?)) };
    let stats = match algorithm {
        JoinAlgorithm::Mpmgjn => super::mpmgjn(list(upper)?, list(lower)?, axis, emit),
        JoinAlgorithm::StackTreeDesc => super::stack_tree_desc(list(upper)?, list(lower)?, axis, emit),
        JoinAlgorithm::AncDesBplus => super::anc_des_bplus(list(upper)?, list(lower)?, axis, emit),
        JoinAlgorithm::CsBpSj => super::cs_bp_sj(segmented(upper)?, segmented(lower)?, axis, emit),
        JoinAlgorithm::QueueChildren => super::queue_children(list(upper)?, list(lower)?, emit),
        JoinAlgorithm::BroadTreeChildren => {
            super::broad_tree_children(source.breadth_first(upper)?, source.breadth_first(lower)?, emit)
        }
        JoinAlgorithm::Sql => source.join_in_sql(upper, lower, axis, emit),
    }?;
    Ok(Stats { build_time, join_time: started.elapsed() - build_time, ..stats })
}

impl Name {
    /// The tag that this stands for, given the id and the URI of each stored name that it matches, in order
    /// of the URIs.
    pub(crate) fn choose_tag(&self, found: Vec<(NameId, String)>) -> Result<Option<Tag>> {
        if found.len() > 1 && !found[0].1.is_empty() {
            let choices =
                found.into_iter().map(|(_, uri)| Name { uri: Some(uri), ..self.clone() }.to_string());
            return Err(JoinError::AmbiguousTag { tag: self.to_string(), choices: choices.collect() }.into());
        }
        Ok(found.first().map(|&(id, _)| Tag { name: id, is_attribute: self.is_attribute }))
    }
}
