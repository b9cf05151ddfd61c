-- What `twigsql index --text` adds. It is derived data, and not for other clients to read.

-- The store's text nodes, in document order, cut into pieces between nodes.
CREATE TABLE main.twigsql_text_piece (
    pieceID INTEGER PRIMARY KEY, -- the rowid in twigsql_text; never used twice
    first   INTEGER NOT NULL,    -- the first text node's "order"
    last    INTEGER NOT NULL,    -- the last text node's "order"
    reach   INTEGER NOT NULL,    -- the text node in which its overlap ends; 2^63 - 1 if the text ends first
    bytes   INTEGER NOT NULL     -- the length of its text, with the overlap
);

CREATE UNIQUE INDEX main.twigsql_text_piece_by_place ON twigsql_text_piece (reach, first);

-- For each trigram, the pieces that have it. These options need nothing newer than SQLite 3.34.
CREATE VIRTUAL TABLE main.twigsql_text USING fts5 (
    text, content = '', detail = none, columnsize = 0, tokenize = 'trigram case_sensitive 1'
);

-- One row.
CREATE TABLE main.twigsql_text_state (
    format     INTEGER NOT NULL, -- the version of this file
    generation INTEGER NOT NULL, -- the index is current only while twigsql_meta has the same
    next_piece INTEGER NOT NULL,
    live_bytes INTEGER NOT NULL, -- of the rows of twigsql_text_piece
    dead_bytes INTEGER NOT NULL  -- of deleted pieces, which twigsql_text still lists
);
