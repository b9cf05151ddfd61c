-- The indexes that every store has. Their names are not public.
-- An index entry ends in its row's key, so the nodes of one name or path are in document order.
CREATE INDEX IF NOT EXISTS main.twigsql_element_by_name ON element (nameID);
CREATE INDEX IF NOT EXISTS main.twigsql_element_by_path ON element (pathID);
CREATE INDEX IF NOT EXISTS main.twigsql_attribute_by_name ON attribute (nameID);
CREATE UNIQUE INDEX IF NOT EXISTS main.twigsql_path_by_parent ON path (parentID, nameID, kind);
CREATE INDEX IF NOT EXISTS main.twigsql_path_by_name ON path (nameID, kind);
CREATE UNIQUE INDEX IF NOT EXISTS main.twigsql_document_by_name ON document (name);
CREATE UNIQUE INDEX IF NOT EXISTS main.twigsql_document_by_order ON document ("order");
CREATE UNIQUE INDEX IF NOT EXISTS main.twigsql_name_by_local ON name (local, uri);
-- A store from an earlier release lacks this one until its next load or reindex, and is no less sound.
CREATE INDEX IF NOT EXISTS main.twigsql_namespace_by_prefix ON twigsql_namespace (prefix, uri);
