from emisfact.cli import main

main()
