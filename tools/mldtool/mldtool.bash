# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=bash
# Bash completion for mldtool. The tool knows its own grammar and asks the agent for names; what
# is left to do here is to quote them, since an interface may be called $(reboot).

_mldtool() {
	local line=${COMP_LINE:0:COMP_POINT} typed=$2 program=${1/#\~\//$HOME/}
	local answer status word kept opener
	local -a offers
	local -A seen=()

	line=${line#"${line%%[![:space:]]*}"}
	answer=$("$program" --complete "${line#*[[:space:]]}" 2>/dev/null)
	status=$?
	COMPREPLY=()
	if ((status == 2)); then
		compopt -o default 2>/dev/null
		return 0
	fi
	mapfile -t offers <<<"$answer"

	# Readline replaces only what follows an open quote, or else the last colon or equals sign.
	opener=${line%"$typed"}
	opener=${opener: -1}
	[[ $opener == [:=] ]] && kept=${offers[0]%"${offers[0]##*"$opener"}"}
	for word in "${offers[@]:1}"; do
		[[ ${seen[$word]+yes} ]] && continue
		seen[$word]=1
		word=${word:${#kept}}
		case $opener in
		\') word=${word//\'/\'\\\'\'} ;;
		\") [[ $word == *[\"\$\`\\!]* ]] && continue ;;
		*) printf -v word %q "$word" ;;
		esac
		COMPREPLY+=("$word")
	done
	return 0
}

complete -F _mldtool mldtool
