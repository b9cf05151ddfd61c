-- views.sql's views on PostgreSQL: the nodes with their document, name, path and text.

CREATE VIEW twigsql_elements AS
SELECT d.name AS doc, e."order", e.parentorder, e.maxorder, e.depth, n.local AS name, n.uri, p.pathexp AS path,
       coalesce((SELECT string_agg(v.value, '' ORDER BY v."order") FROM value v
                 WHERE v.docID = e.docID AND v."order" BETWEEN e."order" AND e.maxorder AND v.kind = 3), '') AS text
FROM element e JOIN name n USING (nameID) JOIN path p USING (pathID) LEFT JOIN document d USING (docID);

CREATE VIEW twigsql_attributes AS
SELECT d.name AS doc, a."order", a.parentorder, a.maxorder, a.depth, n.local AS name, n.uri, p.pathexp AS path,
       (SELECT v.value FROM value v WHERE v.docID = a.docID AND v."order" = a."order") AS text
FROM attribute a JOIN name n USING (nameID) JOIN path p USING (pathID) LEFT JOIN document d USING (docID);

CREATE VIEW twigsql_nodes AS
SELECT doc, "order", parentorder, maxorder, depth, text 'element' AS kind, name, uri, path, text FROM twigsql_elements
UNION ALL
SELECT doc, "order", parentorder, maxorder, depth, 'attribute', name, uri, path, text FROM twigsql_attributes
UNION ALL
SELECT d.name, v."order", v.parentorder, v."order", coalesce(p.depth + 1, 0),
       CASE v.kind WHEN 3 THEN 'text' WHEN 7 THEN 'processing-instruction' ELSE 'comment' END,
       n.local, n.uri, coalesce(p.pathexp, '/'), v.value
FROM value v LEFT JOIN path p USING (pathID) LEFT JOIN name n ON n.nameID = v.nameID LEFT JOIN document d USING (docID)
WHERE v.kind <> 2;
