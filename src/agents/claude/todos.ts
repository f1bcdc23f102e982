import * as z from 'zod';
import type { Todo } from '../../domain/session.ts';
import type { ToolUse } from './tools.ts';

export const TODO_TOOLS = ['TaskCreate', 'TaskUpdate', 'TaskList'];

const state = z.enum(['pending', 'in_progress', 'completed']);
const created = z.object({ task: z.object({ id: z.string(), subject: z.string() }) });
const listed = z.object({ tasks: z.array(z.object({ id: z.string(), subject: z.string(), status: state })) });
const change = z.object({ taskId: z.string(), subject: z.string().optional(), status: z.string().optional() });

/** No event holds the whole list, so it is kept from the calls that change it. */
export function todosAfter(todos: Todo[], { name, input }: ToolUse, detail: unknown): Todo[] {
  if (name === 'TaskList') {
    const tasks = listed.safeParse(detail).data?.tasks;
    return tasks?.map(({ id, subject, status }) => ({ id, text: subject, state: status })) ?? todos;
  }
  if (name === 'TaskCreate') {
    const task = created.safeParse(detail).data?.task;
    return task
      ? [...todos.filter(({ id }) => id !== task.id), { id: task.id, text: task.subject, state: 'pending' }]
      : todos;
  }
  const { taskId, subject, status } = change.safeParse(input).data ?? {};
  return todos.flatMap((todo) => {
    if (todo.id !== taskId) return todo;
    return status === 'deleted'
      ? []
      : { ...todo, text: subject ?? todo.text, state: state.safeParse(status).data ?? todo.state };
  });
}
