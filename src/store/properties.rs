//! One node's names and string value, from the base tables.

use super::{Entry, Scopes, Snapshot};
use crate::xpath::plan::Property;
use crate::{NodeKind, Result};

impl Snapshot<'_> {
    pub(crate) fn string_value(&self, node: &Entry, scopes: &mut Scopes) -> Result<String> {
        if node.is(NodeKind::Namespace) {
            return Ok(scopes.binding(self, node)?.1);
        }
        let mut statement = self.prepare_cached(
            r#"SELECT value FROM main.value WHERE "order" BETWEEN ?1 AND ?2 AND (kind = 3 OR "order" = ?1) ORDER BY "order""#,
        )?;
        let (mut rows, mut value) = (statement.query((node.order, node.max))?, String::new());
        while let Some(row) = rows.next()? {
            value.push_str(row.get_ref(0)?.as_str()?);
        }
        Ok(value)
    }

    /// Appends a property of a node to `out`.
    pub(crate) fn write_property(
        &self,
        node: &Entry,
        property: Property,
        scopes: &mut Scopes,
        out: &mut String,
    ) -> Result<()> {
        match (property, node.kind()) {
            (Property::StringValue, _) => out.push_str(&self.string_value(node, scopes)?),
            (Property::DocumentName, _) => out.push_str(&self.document_of(node.order)?.1),
            (Property::Name | Property::LocalName, NodeKind::Namespace) => {
                out.push_str(&scopes.binding(self, node)?.0)
            }
            (_, NodeKind::Element | NodeKind::Attribute | NodeKind::ProcessingInstruction) => {
                let name = self.name(node.name())?;
                // Only a name in a namespace can have a prefix.
                if property == Property::Name && !name.uri.is_empty() {
                    out.extend(self.prefix(node)?.map(|prefix| prefix + ":"));
                }
                out.push_str(if property == Property::NamespaceUri { &name.uri } else { &name.local });
            }
            _ => {}
        }
        Ok(())
    }

    /// Whether every node of this one's kind and name has the same property.
    pub(crate) fn follows_from_tag(&self, node: &Entry, property: Property) -> Result<bool> {
        Ok(match (property, node.kind()) {
            (Property::StringValue | Property::DocumentName, _) | (_, NodeKind::Namespace) => false,
            (Property::Name, NodeKind::Element | NodeKind::Attribute) => {
                self.name(node.name())?.uri.is_empty()
            }
            _ => true,
        })
    }

    fn prefix(&self, node: &Entry) -> Result<Option<String>> {
        let sql = match node.kind() {
            NodeKind::Element => r#"SELECT prefix FROM main.element WHERE "order" = ?1"#,
            _ => r#"SELECT prefix FROM main.attribute WHERE "order" = ?1"#,
        };
        Ok(self.prepare_cached(sql)?.query_row([node.order], |row| row.get(0))?)
    }
}
