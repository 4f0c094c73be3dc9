/* Where in a record a name with dots can lead. */

/**
 * The paths that a name stands for, in the order in which they are tried. `a.b.c` is a field of just that name, or `c`
 * within `b` within `a`, or `b.c` within `a`, as OpenTelemetry's attributes and Kubernetes's labels are named.
 */
export function pathsOfName(name: string): string[][] {
  const parts = name.split('.');
  const paths = [[name]];
  for (let depth = parts.length - 1; depth > 0; depth--)
    paths.push([...parts.slice(0, depth), parts.slice(depth).join('.')]);
  return paths;
}
