from mapi.command import main

main()
