-- The nodes with their document, name, path and text, for questions that need no numbering.
-- A column costs only where a query reads it. Names are local names; uri is '' for no namespace.

-- text is XPath's string value: all the text inside the element.
CREATE VIEW twigsql_elements AS
SELECT d.name AS doc, e."order", e.parentorder, e.maxorder, e.depth, n.local AS name, n.uri, p.pathexp AS path,
       coalesce((SELECT group_concat(v.value, '') FROM value v
                 WHERE v."order" BETWEEN e."order" AND e.maxorder AND +v.kind = 3), '') AS text
FROM element e
JOIN path p ON p.pathID = e.pathID
JOIN name n ON n.nameID = e.nameID
LEFT JOIN document d ON d.docID = e.docID;

-- parentorder is the "order" of the attribute's element.
CREATE VIEW twigsql_attributes AS
SELECT d.name AS doc, a."order", a.parentorder, a.maxorder, a.depth, n.local AS name, n.uri, p.pathexp AS path,
       v.value AS text
FROM attribute a
JOIN path p ON p.pathID = a.pathID
JOIN name n ON n.nameID = a.nameID
JOIN value v ON v."order" = a."order"
LEFT JOIN document d ON d.docID = a.docID;

-- Both of those, and text, comments and processing instructions, which have their parent's path.
-- text stands outside the union, where SQLite would compute it whether or not it is read.
CREATE VIEW twigsql_nodes AS
SELECT node.*,
       coalesce((SELECT group_concat(v.value, '') FROM value v
                 WHERE v."order" BETWEEN node."order" AND node.maxorder
                   AND (+v.kind = 3 OR +v."order" = node."order")), '') AS text
FROM (
    SELECT doc, "order", parentorder, maxorder, depth, 'element' AS kind, name, uri, path FROM twigsql_elements
    UNION ALL
    SELECT doc, "order", parentorder, maxorder, depth, 'attribute', name, uri, path FROM twigsql_attributes
    UNION ALL
    SELECT d.name, v."order", v.parentorder, v."order", CAST(coalesce(p.depth + 1, 0) AS INTEGER),
           CASE v.kind WHEN 3 THEN 'text' WHEN 7 THEN 'processing-instruction' ELSE 'comment' END,
           n.local, n.uri, CAST(coalesce(p.pathexp, '/') AS TEXT)
    FROM value v
    LEFT JOIN path p ON p.pathID = v.pathID
    LEFT JOIN name n ON n.nameID = v.nameID
    LEFT JOIN document d ON d.docID = v.docID
    WHERE v.kind <> 2
) AS node;
