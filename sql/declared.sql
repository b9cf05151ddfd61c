-- The distinct (prefix, uri) pairs of prefixes.sql, for SQLite, at a cost that follows their number and not the
-- documents'. It steps from one pair to the next in the index by prefix, and it trusts the table path.
WITH RECURSIVE
prefixes (prefix) AS (
    SELECT min(prefix) FROM main.twigsql_namespace
    UNION ALL
    SELECT (SELECT min(prefix) FROM main.twigsql_namespace WHERE prefix > prefixes.prefix)
    FROM prefixes WHERE prefix NOT NULL
),
pairs (prefix, uri) AS (
    SELECT prefix, '' FROM prefixes
    UNION ALL
    SELECT prefix, (SELECT min(uri) FROM main.twigsql_namespace WHERE prefix = pairs.prefix AND uri > pairs.uri)
    FROM pairs WHERE uri NOT NULL
),
declared AS MATERIALIZED (SELECT prefix, uri FROM pairs WHERE uri <> ''),
of_roots AS MATERIALIZED (SELECT uri FROM main.path CROSS JOIN main.name USING (nameID) WHERE parentID = 0),
-- A root with no prefix is in the default namespace that it declares. So unless a root can have a prefix, no
-- other default namespace needs to be searched for one.
on_roots AS MATERIALIZED (
    SELECT uri FROM declared
    WHERE CASE
        WHEN prefix <> '' THEN FALSE
        WHEN uri IN of_roots OR 'http://www.w3.org/XML/1998/namespace' IN of_roots
            OR EXISTS (SELECT 1 FROM declared WHERE prefix <> '' AND uri IN of_roots)
        THEN EXISTS (
            SELECT 1 FROM main.twigsql_namespace AS own CROSS JOIN main.element USING ("order")
            WHERE own.prefix = '' AND own.uri = declared.uri AND depth = 0
        )
    END
)
SELECT prefix, uri FROM declared
WHERE prefix <> '' OR uri IN on_roots OR NOT EXISTS (SELECT 1 FROM on_roots)
ORDER BY prefix, uri
