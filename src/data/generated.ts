/**
 * Makes a function from the source of an expression, in which the names of `bindings` stand for their values. Its call
 * sites are its own, so V8 specialises them. Returns nothing on a host that forbids code generation.
 *
 * Text from users may enter the source only through `literalOf`.
 */
export function generate<Made>(source: string, bindings: Readonly<Record<string, unknown>> = {}): Made | undefined {
  try {
    const make = new Function('bindings', `const { ${Object.keys(bindings)} } = bindings; return ${source};`);
    return make(bindings);
  } catch (error) {
    if (error instanceof EvalError) return undefined;
    throw error;
  }
}

export function literalOf(text: string): string {
  return JSON.stringify(text);
}
