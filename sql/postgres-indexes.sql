-- The keys and indexes of postgres.sql's tables, which the first load builds after its rows are in.
-- Their names are not public.

-- docID leads each node table's key, so that the tables can be distributed by document.
ALTER TABLE document ADD CONSTRAINT twigsql_document_key PRIMARY KEY (docID);
ALTER TABLE element ADD CONSTRAINT twigsql_element_key PRIMARY KEY (docID, "order");
ALTER TABLE attribute ADD CONSTRAINT twigsql_attribute_key PRIMARY KEY (docID, "order");
ALTER TABLE value ADD CONSTRAINT twigsql_value_key PRIMARY KEY (docID, "order");
ALTER TABLE path ADD CONSTRAINT twigsql_path_key PRIMARY KEY (pathID);
ALTER TABLE name ADD CONSTRAINT twigsql_name_key PRIMARY KEY (nameID);

-- A name's or path's rows lie scattered over the table, so these hold what the next step needs.
CREATE INDEX twigsql_element_by_name ON element (nameID, docID, "order") INCLUDE (maxorder, pathID);
CREATE INDEX twigsql_element_by_path ON element (pathID, docID, "order") INCLUDE (maxorder);
CREATE INDEX twigsql_attribute_by_name ON attribute (nameID, docID, "order");
CREATE UNIQUE INDEX twigsql_document_by_order ON document ("order");
CREATE UNIQUE INDEX twigsql_path_by_parent ON path (parentID, nameID, kind);
CREATE INDEX twigsql_path_by_name ON path (nameID);

-- A B-tree's entry holds at most 2,704 bytes, and a name, prefix or URI may be longer. So text is
-- indexed by its hash, or not at all.
ALTER TABLE document ADD CONSTRAINT twigsql_document_by_name EXCLUDE USING hash (name WITH =);
CREATE INDEX twigsql_name_by_local ON name USING hash (local);
CREATE INDEX twigsql_namespace_by_order ON twigsql_namespace (docID, "order");
CREATE INDEX twigsql_id_declaration_by_document ON twigsql_id_declaration (docID);
