from graphite_pg.cli import main

main()
