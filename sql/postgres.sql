-- The base tables on PostgreSQL. Format version 1. schema.sql explains each column, and
-- postgres-indexes.sql has the keys.
--
-- Text is in the "C" collation, which is the order of code points, as in SQLite.

CREATE TABLE document (
    docID      bigint NOT NULL,
    name       text COLLATE "C" NOT NULL,
    "order"    bigint NOT NULL,
    maxorder   bigint NOT NULL,
    gap        bigint NOT NULL,
    standalone integer,
    doctype    text COLLATE "C"
);

CREATE TABLE element (
    docID       bigint NOT NULL,
    "order"     bigint NOT NULL,
    maxorder    bigint NOT NULL,
    depth       bigint NOT NULL,
    parentorder bigint NOT NULL,
    parentmax   bigint NOT NULL,
    gdorder     bigint NOT NULL,
    pathID      bigint NOT NULL,
    nameID      bigint NOT NULL,
    prefix      text COLLATE "C"
);

CREATE TABLE attribute (
    docID       bigint NOT NULL,
    "order"     bigint NOT NULL,
    maxorder    bigint GENERATED ALWAYS AS ("order") STORED,
    depth       bigint NOT NULL,
    parentorder bigint NOT NULL,
    parentmax   bigint NOT NULL,
    gdorder     bigint NOT NULL,
    pathID      bigint NOT NULL,
    nameID      bigint NOT NULL,
    prefix      text COLLATE "C",
    isid        integer NOT NULL
);

CREATE TABLE value (
    docID       bigint NOT NULL,
    "order"     bigint NOT NULL,
    parentorder bigint NOT NULL,
    pathID      bigint NOT NULL,
    kind        integer NOT NULL,
    nameID      bigint,
    value       text COLLATE "C" NOT NULL
);

CREATE TABLE path (
    pathID    bigint NOT NULL,
    pathexp   text COLLATE "C" NOT NULL,
    parentID  bigint NOT NULL,
    nameID    bigint NOT NULL,
    kind      integer NOT NULL,
    depth     bigint NOT NULL,
    nodecount bigint NOT NULL
);

CREATE TABLE name (
    nameID bigint NOT NULL,
    uri    text COLLATE "C" NOT NULL,
    local  text COLLATE "C" NOT NULL
);

CREATE TABLE twigsql_namespace (
    docID   bigint NOT NULL,
    "order" bigint NOT NULL,
    prefix  text COLLATE "C" NOT NULL,
    uri     text COLLATE "C" NOT NULL
);

CREATE TABLE twigsql_id_declaration (
    docID     bigint NOT NULL,
    element   text COLLATE "C" NOT NULL,
    attribute text COLLATE "C" NOT NULL
);

-- These two have no key, since their text may be too long for an index. Logical replication needs
-- some way to name a deleted row, or the server refuses to delete from a published table.
ALTER TABLE twigsql_namespace REPLICA IDENTITY FULL;
ALTER TABLE twigsql_id_declaration REPLICA IDENTITY FULL;

-- There are no derived data, so the keys are only format, next_order and next_document.
CREATE TABLE twigsql_meta (
    key   text COLLATE "C" PRIMARY KEY,
    value bigint NOT NULL
);

INSERT INTO twigsql_meta VALUES ('format', 1), ('next_order', 0), ('next_document', 1);
