-- The declarations that a query's prefixes go by, in either dialect. Where a root element has a
-- default namespace, those further in (XHTML in a feed) are not "the" default namespace.
SELECT docID, "order", prefix, uri FROM twigsql_namespace AS declared
WHERE uri <> '' AND (
    prefix <> ''
    OR (SELECT depth FROM element WHERE docID = declared.docID AND "order" = declared."order") = 0
    OR NOT EXISTS (
        SELECT 1 FROM twigsql_namespace AS other
        WHERE prefix = '' AND uri <> ''
            AND (SELECT depth FROM element WHERE docID = other.docID AND "order" = other."order") = 0
    )
)
