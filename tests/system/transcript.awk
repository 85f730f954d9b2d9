# Reads the "console" blocks of Markdown.  Prints them as they stand to the file named by "shown",
# and prints a script that types their commands, with the functions of guides.sh.
#
# A command follows "$ ".  It goes on after a line that ends in "\" or "|", and from "<<END" to "END".

function type_command() {
	is_asked = command == "echo $?"
	if (!is_asked)
		print "check_status"
	printf "cat <<'TYPED'\n$ %s\nTYPED\n", command
	print (is_asked ? "show_status" : command "\nstatus=$?")
	if (command ~ /&$/)
		print "await_daemon"
	if (command == "kill $!")
		print "await_exit || status=$?"
}

/^```/ {
	in_block = $0 == "```console"
	next
}
!in_block { next }
{ print >shown }
!goes_on && !/^\$ / { next }
{
	command = goes_on ? command "\n" $0 : substr($0, 3)
	in_document = in_document ? $0 != "END" : /<<END$/
	goes_on = in_document || /[\\|]$/
	if (!goes_on)
		type_command()
}
END { print "check_status" }
