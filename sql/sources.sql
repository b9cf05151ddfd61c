-- The file that each document was read from, as it was then. `load --update` does not read a file again while
-- it is still so and all its documents are listed. The first load of a file creates this table. A row may be
-- missing, or outlive its document, at no cost but a reading. Not for other clients to read.
CREATE TABLE IF NOT EXISTS main.twigsql_source (
    docID     INTEGER PRIMARY KEY,
    file      TEXT NOT NULL,    -- in the form of a document's name
    size      INTEGER NOT NULL,
    modified  INTEGER NOT NULL, -- in nanoseconds since 1970
    globs     TEXT,             -- for an archive, what chose its members
    documents INTEGER NOT NULL  -- how many the file gave
);
