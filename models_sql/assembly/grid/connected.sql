-- view: One row per node that lines and links join to the best-connected one.
with recursive branches as (
    select from_node, to_node from assembly.cut_branches where why_dropped is null
    union all
    select from_node, to_node from assembly.added_lines
),

ends as (
    select from_node as node, to_node as other from branches union select to_node, from_node from branches
),

reached (node) as (
    select arg_max(node, (branches, node)) from (select node, count(*) as branches from ends group by node)
    union
    select ends.other from reached join ends on reached.node = ends.node
)

select node from reached
