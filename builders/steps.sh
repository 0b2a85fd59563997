# shellcheck shell=bash disable=SC2034
# What the release scripts share. Each defines `usage` and `out`, and then sources this file.

maritad=${MARITAD:-maritad}
repo=
build=(build)
publish=(publish)

refuse() {
    echo "Error: $1" >&2
    usage >&2
    exit 2
}

# Set `out` and `repo`, and add every other option to the command that it is for.
read_options() {
    while (($#)); do
        case $1 in
            --repo=* | --tag=* | --out=*)
                set -- "${1%%=*}" "${1#*=}" "${@:2}"
                continue
                ;;
            --repo | --tag | --out)
                [[ -n ${2:-} && $2 != --* ]] || refuse "$1 needs a value."
                case $1 in
                    --repo) repo=$2 ;;
                    --tag) publish+=(--tag "$2") ;;
                    --out) out=$2 ;;
                esac
                shift
                ;;
            --public | --dry-run) publish+=("$1") ;;
            -h | --help) usage && exit ;;
            *) build+=("$1") ;;
        esac
        shift
    done
}

step() {
    echo "==> maritad $1" >&2
    "$maritad" "$@" || {
        local status=$?
        echo "The release stopped at \`maritad $1\`." >&2
        exit "$status"
    }
}
