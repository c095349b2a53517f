-- view: One row per kept row and hub. Opposite rows are published with their signs turned already.
select kept.cnec, kept.time, ptdfs.hub, ptdfs.ptdf, ptdfs.source_file, ptdfs.source_row
from raw.jao_ptdfs as ptdfs
join jao.domain_rows as kept on ptdfs.source_file = kept.source_file and ptdfs.source_row = kept.source_row
