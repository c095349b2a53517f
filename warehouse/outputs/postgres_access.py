"""Who may do what in a PostgreSQL schema, as the statements that give its successor the same."""

from typing import Any

from gridmart.warehouse.store.connection import quote

_ROLE = "case grantee when 0 then 'public' else grantee::regrole::text end"
_TO = f"' to ' || {_ROLE} || case when is_grantable then ' with grant option' else '' end"
_TABLES = """(select oid, relacl, relrowsecurity, relforcerowsecurity, oid::regclass::text as name from pg_class
    where relnamespace = %(schema)s::regnamespace and relname = any(%(kept)s)) as tables"""
_DEFAULTS = "pg_default_acl, aclexplode(defaclacl) where defaclrole = current_user::regrole and defaclobjtype = 'r'"
_QUERIES = (
    f"""select 'grant ' || privilege_type || ' on schema ' || %(schema)s || {_TO}
    from pg_namespace, aclexplode(nspacl) where nspname = %(schema)s""",
    # The database's default privileges have come with each new table, even where they had been taken from the old.
    f"""select distinct 'revoke all on ' || name || ' from ' || {_ROLE}
    from {_TABLES}, {_DEFAULTS} and defaclnamespace = 0 and grantee <> defaclrole""",
    f"select 'grant ' || privilege_type || ' on ' || name || {_TO} from {_TABLES}, aclexplode(relacl)",
    f"""select 'grant ' || privilege_type || ' (' || quote_ident(attname) || ') on ' || name || {_TO}
    from {_TABLES} join pg_attribute on attrelid = tables.oid, aclexplode(attacl)""",
    f"select 'alter table ' || name || ' enable row level security' from {_TABLES} where relrowsecurity",
    f"select 'alter table ' || name || ' force row level security' from {_TABLES} where relforcerowsecurity",
    """select concat(
        'create policy ', quote_ident(policyname), ' on ', schemaname, '.', quote_ident(tablename), ' as ', permissive,
        ' for ', cmd, ' to ', (select string_agg(quote_ident(role), ', ') from unnest(roles) as role),
        ' using (' || qual || ')', ' with check (' || with_check || ')')
    from pg_policies where schemaname = %(schema)s and tablename = any(%(kept)s)""",
    # The schema's own default privileges: for the marts that are new now, and for later ones.
    f"""select 'grant ' || privilege_type || ' on ' || added || {_TO}
    from unnest(%(added)s::text[]) as added, {_DEFAULTS} and defaclnamespace = %(schema)s::regnamespace""",
    f"""select 'alter default privileges for role ' || defaclrole::regrole || ' in schema ' || %(schema)s
        || ' grant ' || privilege_type || ' on tables' || {_TO}
    from pg_default_acl, aclexplode(defaclacl)
    where defaclnamespace = %(schema)s::regnamespace and defaclobjtype = 'r' and pg_has_role(defaclrole, 'member')""",
)


def access_statements(con: Any, schema: str, kept: list[str], added: list[str]) -> list[str]:
    """`kept` are the tables that both schemas have, and `added` those of the successor alone."""
    values = {"schema": schema, "kept": kept, "added": [f"{schema}.{quote(name)}" for name in added]}
    return [statement for query in _QUERIES for (statement,) in con.execute(query, values).fetchall()]
