/* glibc 2.26 moved all of this header into locale.h. */
#if __has_include_next(<xlocale.h>)
#include_next <xlocale.h>
#else
#include <locale.h>
#endif
