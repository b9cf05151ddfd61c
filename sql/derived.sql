-- Derived data, which `twigsql reindex` rebuilds from the base tables. Not for other clients to read.

-- A stream is the nodes of one kind and name in document order, cut into blocks.
-- src/packed/block.rs has the layout of the blobs.
CREATE TABLE twigsql_block (
    blockID INTEGER PRIMARY KEY,
    stream  INTEGER NOT NULL, -- nameID * 16 + kind, where nameID 0 is every name
    first   INTEGER NOT NULL, -- the first node's "order"
    last    INTEGER NOT NULL, -- the last node's "order"
    reach   INTEGER NOT NULL, -- the greatest maxorder
    count   INTEGER NOT NULL,
    nodes   BLOB NOT NULL,
    texts   BLOB              -- the nodes' short values, and hashes of the others
);

CREATE UNIQUE INDEX main.twigsql_block_by_place ON twigsql_block (stream, last, first, reach, count);

-- A document's elements and attributes in breadth-first order, where an insert finds the neighbours
-- between which to place a new gdorder. A document is listed whole or not at all: from its load if it
-- has gaps, else from its first insert.
CREATE TABLE twigsql_level (
    docID   INTEGER NOT NULL,
    depth   INTEGER NOT NULL,
    "order" INTEGER NOT NULL,
    PRIMARY KEY (docID, depth, "order")
) WITHOUT ROWID;
