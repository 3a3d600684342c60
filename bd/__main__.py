from bd.cli import main

main()
