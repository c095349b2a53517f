-- view: A published domain's PTDFs, as given.
select * exclude (source_file, source_row) from given.domain_ptdfs
