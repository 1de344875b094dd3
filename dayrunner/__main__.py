from dayrunner.cli import main

main(prog_name="dayrunner")
