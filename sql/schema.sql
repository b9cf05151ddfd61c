-- The base tables: the truth about the stored documents. Format version 1.
--
-- element, attribute, value and path are the extended storage schema of Wang and Xie,
-- "Research and Improve for the Parent/Child Structural Join Algorithm".
--
-- "order" numbers every node of the store in document order: an element, its attributes, its
-- children. d is below a exactly when a."order" < d."order" AND d."order" <= a.maxorder.
-- Numbers may have gaps, so never take a size or a neighbour from arithmetic on them.

CREATE TABLE document (
    docID      INTEGER PRIMARY KEY,
    name       TEXT NOT NULL,
    "order"    INTEGER NOT NULL, -- the document node's own number
    maxorder   INTEGER NOT NULL, -- the end of the document's range
    gap        INTEGER NOT NULL, -- the spacing its nodes were numbered with
    standalone INTEGER,          -- from the XML declaration: 1, 0, or NULL when absent
    doctype    TEXT              -- the document type declaration that export writes
);

CREATE TABLE element (
    docID       INTEGER NOT NULL,
    "order"     INTEGER PRIMARY KEY,
    maxorder    INTEGER NOT NULL, -- the last number inside, or reserved inside, the element
    depth       INTEGER NOT NULL, -- 0 for the root element
    parentorder INTEGER NOT NULL, -- for the root element, the document node's number
    parentmax   INTEGER NOT NULL, -- the parent's maxorder
    gdorder     INTEGER NOT NULL, -- breadth-first among the document's elements and attributes
    pathID      INTEGER NOT NULL,
    nameID      INTEGER NOT NULL,
    prefix      TEXT              -- as written; NULL for none
);

-- Namespace declarations are not attributes: see twigsql_namespace.
CREATE TABLE attribute (
    docID       INTEGER NOT NULL,
    "order"     INTEGER PRIMARY KEY, -- shared with the attribute's row in value
    maxorder    INTEGER GENERATED ALWAYS AS ("order") VIRTUAL,
    depth       INTEGER NOT NULL,    -- one more than its element's
    parentorder INTEGER NOT NULL,
    parentmax   INTEGER NOT NULL,
    gdorder     INTEGER NOT NULL,
    pathID      INTEGER NOT NULL,
    nameID      INTEGER NOT NULL,
    prefix      TEXT,
    isid        INTEGER NOT NULL     -- 1 for xml:id, and where the DTD declares the type ID
);

CREATE TABLE value (
    docID       INTEGER NOT NULL,
    "order"     INTEGER PRIMARY KEY,
    parentorder INTEGER NOT NULL,
    pathID      INTEGER NOT NULL, -- an attribute's own, else the parent's; 0 outside the root
    kind        INTEGER NOT NULL, -- 2 attribute, 3 text, 7 processing instruction, 8 comment
    nameID      INTEGER,          -- a processing instruction's target, else NULL
    value       TEXT NOT NULL     -- exact, white space included; a text node is never empty
);

-- One row for each distinct path to an element or attribute, shared by all documents.
CREATE TABLE path (
    pathID    INTEGER PRIMARY KEY, -- from 1, and greater than parentID
    pathexp   TEXT NOT NULL,       -- /site/people/person/@id, in local names, so not unique
    parentID  INTEGER NOT NULL,    -- 0, which has no row, for a root element's path
    nameID    INTEGER NOT NULL,
    kind      INTEGER NOT NULL,    -- 1 element, 2 attribute
    depth     INTEGER NOT NULL,
    nodecount INTEGER NOT NULL     -- a path with no node left is deleted
);

-- One row for each expanded name, whatever its prefixes.
CREATE TABLE name (
    nameID INTEGER PRIMARY KEY,
    uri    TEXT NOT NULL, -- '' for no namespace
    local  TEXT NOT NULL
);

-- Namespace declarations, on the element that carries them. The xml prefix needs none.
CREATE TABLE twigsql_namespace (
    docID   INTEGER NOT NULL,
    "order" INTEGER NOT NULL,
    prefix  TEXT NOT NULL, -- '' for the default namespace
    uri     TEXT NOT NULL, -- '' where xmlns="" ends the default namespace
    PRIMARY KEY ("order", prefix)
) WITHOUT ROWID;

-- The attributes that a document's DTD declares as IDs, by their names as written.
CREATE TABLE twigsql_id_declaration (
    docID     INTEGER NOT NULL,
    element   TEXT NOT NULL,
    attribute TEXT NOT NULL,
    PRIMARY KEY (docID, element, attribute)
) WITHOUT ROWID;

-- format:         the version of this file's tables
-- derived_format: the version of derived.sql's
-- stale:          1 once another client has changed a base table
-- generation:     a random number, drawn again at each write, that validates readers' caches
-- next_order, next_document: the first numbers never used
CREATE TABLE twigsql_meta (
    key   TEXT PRIMARY KEY,
    value INTEGER NOT NULL
) WITHOUT ROWID;
