"""A data source for Spark 4.

    twigsql.spark.register(spark)
    spark.read.format("twigsql").option("rows", "//software").load("/data/lists")

`_options` reads the options, `_files` lists the files and groups them into partitions, and `_plan` settles the
columns. Each task then runs the command on its partition, in `_task`. Spark does all the rest.
"""

try:
    from ._source import register
except ModuleNotFoundError as error:
    raise ImportError(
        f"twigsql.spark needs Spark 4 and pyarrow ({error}); run: pip install 'twigsql[spark]'"
    ) from error

__all__ = ["register"]
