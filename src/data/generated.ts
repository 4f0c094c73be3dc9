/*
 * Code that is generated while a job runs. V8 learns what each call site calls, and inlines a function only where the
 * site has seen no other. So code that serves many functions or shapes is fast only if each gets a copy of its own.
 */

let generatedCount = 0;

/**
 * The value of an expression, or nothing on a host that forbids code generation. Text from users may enter the source
 * only through `literalOf`.
 */
export function generate<Made>(source: string): Made | undefined {
  try {
    // V8 would share what it has learnt between two equal sources, so each gets a number.
    return new Function(`'use strict'; return ${source}; // ${generatedCount++}`)();
  } catch (error) {
    if (error instanceof EvalError) return undefined;
    throw error;
  }
}

export function literalOf(text: string): string {
  return JSON.stringify(text);
}

/**
 * A copy of the function with call sites of its own or, where no code can be generated, the function itself. The copy
 * is made from the function's source, so the function may use only its parameters and JavaScript's globals.
 */
export function withOwnCallSites<Template extends (...parameters: never[]) => unknown>(template: Template): Template {
  return generate<Template>(String(template)) ?? template;
}
