-- What `twigsql index` adds for hand-written SQL. Neither engine needs these.
CREATE INDEX IF NOT EXISTS main.twigsql_element_by_parent ON element (parentorder);
CREATE INDEX IF NOT EXISTS main.twigsql_attribute_by_parent ON attribute (parentorder);
CREATE INDEX IF NOT EXISTS main.twigsql_value_by_parent ON value (parentorder);
CREATE INDEX IF NOT EXISTS main.twigsql_value_by_value ON value (value);
CREATE INDEX IF NOT EXISTS main.twigsql_path_by_spelling ON path (pathexp);
